// Package engine is the server without its network and files. It puts these packages
// together, and is the one place where the upper layers plug in:
//
//	session    a connection: input, planning, MULTI's queue, ordered output
//	executor   runs batches on shards; waiters and watches
//	admission  whether a command may run now: run, wait or refuse
//	command    the row, the table, the Call that a handler sees, and the mutation path
//	rounds     effects, merging and confirmation
//	order      tokens, inboxes, the shared list and its clock
//	stats      counters
//
// Each imports only those below it in that list.
//
// # Three kinds of call
//
// A data command's handler gets a command.Call, and needs nothing of this package. One about the
// connection or the server gets a [Call], through [Handle]. What changes the whole server at one
// position needs an [Exclusive], which exists only while every shard is held: through
// [HandleExclusive], [Engine.OnAllShards] or [Engine.Barrier].
//
// # Where a layer plugs in
//
// Before Start it adds to the tables, and says what it provides:
//
//   - commands, settings and lines of INFO: Engine.Commands, Engine.Config and [Engine.AddInfo];
//   - [Hooks], for work at the start, on a timer or between batches;
//   - [Services], for what other layers need of it;
//   - a session.Attachment, for state of its own in each session;
//   - [Overhead], for memory that commands make grow. What it holds for one client goes to session.Session.Keep.
//
// While the server runs it switches these on and off. None costs anything while it is off:
//
//   - an admission.Rule, to refuse commands or have them wait;
//   - a command.Observer, to see what they do;
//   - a rounds.Consumer, to get their effects.
//
// For work of its own on the shards it sends a task (task.go).
package engine
