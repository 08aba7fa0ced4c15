package engine

import "errors"

// ShutdownRequest holds the options of SHUTDOWN.
type ShutdownRequest struct {
	Save, NoSave, Now, Force bool
	// Abort asks instead to call off a shutdown that is waiting for replicas.
	Abort bool
	// Failed, if set, is told why the server stays up after all.
	Failed func(cause error)
}

// ErrShutdownAborted is the cause that Failed gets when an Abort has worked.
var ErrShutdownAborted = errors.New("a client called the shutdown off")

// RequestShutdown asks whoever runs the engine to shut down. It reports false if
// another request is waiting.
func (e *Engine) RequestShutdown(request ShutdownRequest) bool {
	select {
	case e.shutdowns <- request:
		return true
	default:
		return false
	}
}

// ShutdownRequests delivers the requests.
func (e *Engine) ShutdownRequests() <-chan ShutdownRequest { return e.shutdowns }
