// Package echopaths tests how echoguard reads paths, with echo v4's own middleware. The tests
// are here because that package has dependencies which echoguard's users do not need.
package echopaths
