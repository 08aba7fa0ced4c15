// Package commands tests the commands of the real binary. Most tests are
// transcripts, testdata/<family>/<behaviour>.txt, each run on a fresh server at
// 1, 2 and 5 shards:
//
//	go test ./test/commands -run Transcripts/<family>/<behaviour>
//
// A transcript has one step on each line. Blank lines and lines that start
// with # are skipped.
//
//	SET k "two words" -> +OK     send a command and check its reply
//	@2 GET k -> $"two words"     the same on connection 2; the default is @1
//	@2 send BLPOP l 0            send without reading
//	@2 -> *2 $"l" $"a"           read one reply or push
//	until EXISTS k -> :0         repeat a command until it gives the reply
//	blocked 2                    wait until that many clients are blocked
//	times 500 RPUSH l item%i     pipeline a command with %i = 0..499; none may fail
//	@2 close                     disconnect; a later @2 connects afresh
//
// An argument is a bare word, "quoted with Go's escapes" or 'quoted literally'.
//
// After the arrow comes the whole reply as harness.Reply.String flattens it,
// error texts included, or one of:
//
//	/:(99\d|1000)/               a regular expression for the whole line
//	sorted *2 $"a" $"b"          the reply once its elements are sorted
//	pairs *2 $"field" $"value"   the same for a flat array of pairs
//	?                            any reply but an error
//	closed                       the server closes the connection
//
// TestOracleAgrees runs the transcripts against Redis 8.8, which verifies what they
// expect. It is part of the soak, and TEST_ORACLE=1 turns it on alone:
//
//	TEST_ORACLE=1 go test ./test/commands -run Oracle/<family>/<behaviour>
//
// With TEST_RECORD=1 instead, a line that ends in "->", "-> sorted" or "-> pairs" is
// completed with the oracle's reply. A transcript with the line "valkey-only" has
// Valkey 9.1 as its oracle, and one with the line "darter-only" has none.
package commands
