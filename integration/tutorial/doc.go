// Package tutorial follows docs/tutorial.md as a reader would. It takes the files, the
// commands and the expected answers from the page.
//
// The words before a block of code say what to do with it, so the page must keep to the
// phrases in page_test.go. In an answer, "..." stands for any part of a line. Alone on
// a line, it stands for several lines.
//
// The commands that download modules are replaced by a workspace with this repository's
// versions. To run them too:
//
//	go test ./integration/tutorial -download
package tutorial
