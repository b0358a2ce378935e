// Package verify tests each HTTP adapter's Verify as a property. It builds seeded
// random apps from a framework's own features, and sends them requests with odd
// spellings:
//
//   - If Verify returns nil, an anonymous caller is answered only by what is Public.
//   - If the app was built without a mistake, Verify returns nil, and a caller who is
//     allowed reaches every route.
//   - If the app hides routes from Verify, it reports Unverifiable.
//
// A stack joins with one file, whose test gives checkVerify a function that builds
// an app. For a longer run: go test ./integration/verify -seeds 20000
package verify
