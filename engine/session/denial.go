package session

import "github.com/darterdb/darter/resp"

// Reason is what a user was denied.
type Reason uint8

// The reasons. Of those for one request, a later one says more.
const (
	DeniedCommand Reason = iota
	DeniedKey
	DeniedLogin
	DeniedChannel
)

// Denial is the refusal of a request by a user's rules. Given to a call's Reject, it is
// also reported to Registry.OnDenial.
type Denial struct {
	Reason Reason
	User   string
	// Object is the command's name, or the key or channel. It may point into the request.
	Object []byte
	// Queued is true of a command in a transaction, and AtExec once that is running.
	Queued, AtExec bool
	// Reply is the error that the client gets.
	Reply error
}

func (d *Denial) Error() string { return d.Reply.Error() }
func (d *Denial) Unwrap() error { return d.Reply }

func (d *Denial) atExec() {
	cause := map[Reason]string{
		DeniedCommand: "execute the command or subcommand",
		DeniedKey:     "touch the specified keys",
		DeniedChannel: "access one of the channels used as arguments",
	}[d.Reason]
	d.Queued, d.AtExec = true, true
	d.Reply = resp.Error("NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC call. " +
		"This command is no longer allowed for the following reason: no permission to " + cause)
}
