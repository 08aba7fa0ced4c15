// Package console tests the console of the real binary in headless Chromium.
// TEST_SCREENSHOTS names a folder in which to save a picture of each view.
package console
