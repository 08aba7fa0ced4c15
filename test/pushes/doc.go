// Package pushes tests what the real binary sends unasked, where that takes clients
// running at once or ids that a transcript cannot know: messages, invalidations and
// the end of a wait.
package pushes
