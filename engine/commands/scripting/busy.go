package scripting

import (
	"log/slog"
	"math"
	"sync"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/script"
	"github.com/darterdb/darter/resp"
)

const (
	errBusyScript   = resp.Error("BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.")
	errBusyFunction = resp.Error("BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE.")
	errNotBusy      = resp.Error("NOTBUSY No scripts in execution right now.")
	errUnkillable   = resp.Error("UNKILLABLE Sorry the script already executed write commands against the dataset. " +
		"You can either wait the script termination or kill the server in a hard way using the SHUTDOWN NOSAVE command.")
)

// running describes a script that may run for long.
type running struct {
	runner     *script.Runner // nil if there is none
	name       string
	args       [][]byte
	isFunction bool
	started    time.Time
	busyAfter  time.Duration
	// wrote and killed exclude each other: a script is killed whole or not at all.
	wrote, killed bool
	// busy is the refusal that it has caused, once it has run for longer than busyAfter.
	busy *admission.Rule
}

// watch makes the server answer BUSY while a host's script overruns.
type watch struct {
	// engine, timer and active belong to the host; running is shared.
	engine *engine.Engine
	timer  *time.Timer
	active bool

	mu sync.Mutex
	running
}

func (w *watch) start(s *Scripting, script running) {
	millis := s.busyAfterMillis.Get()
	if millis == 0 {
		return
	}
	script.started = time.Now()
	script.busyAfter = time.Duration(min(millis, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond
	w.mu.Lock()
	defer w.mu.Unlock()
	w.running, w.active = script, true
	if w.timer == nil {
		w.engine, w.timer = s.engine, time.AfterFunc(script.busyAfter, w.overran)
	} else {
		w.timer.Reset(script.busyAfter)
	}
}

func (w *watch) overran() {
	w.mu.Lock()
	defer w.mu.Unlock()
	// The timer may have been meant for an earlier script.
	if w.runner == nil || w.busy != nil || time.Since(w.started) < w.busyAfter {
		return
	}
	w.busy = &admission.Rule{Unless: command.AllowBusy, Err: errBusyScript, Busy: true}
	if w.isFunction {
		w.busy.Err = errBusyFunction
	}
	slog.Warn("Slow script detected: clients get BUSY until it ends or is killed", "script", w.name, "after", w.busyAfter)
	w.engine.Admission.Set(w.busy, true)
}

func (w *watch) stop() {
	if !w.active {
		return
	}
	w.timer.Stop()
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.busy != nil {
		w.engine.Admission.Set(w.busy, false)
	}
	w.running, w.active = running{}, false
}

// allowWrites makes the script unkillable, unless it has been killed already.
func (w *watch) allowWrites() bool {
	if !w.active {
		return true
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.wrote = !w.killed
	return w.wrote
}

// eachBusy calls visit for every script that has overrun. None can end meanwhile.
func (s *Scripting) eachBusy(visit func(*running)) {
	for _, h := range s.hosts {
		h.watch.mu.Lock()
		if h.watch.busy != nil {
			visit(&h.watch.running)
		}
		h.watch.mu.Unlock()
	}
}

// kill makes the handler of SCRIPT KILL or FUNCTION KILL. It kills all that it
// can, and fails only if that is nothing.
func (s *Scripting) kill(functions bool) engine.Handler {
	return func(c *engine.Call) error {
		var refusal error = errNotBusy
		killed := false
		s.eachBusy(func(r *running) {
			switch {
			case r.wrote:
				refusal = errUnkillable
			case r.isFunction != functions:
				refusal = r.busy.Err
			default:
				r.killed, killed = true, true
				r.runner.Kill()
				slog.Info("Lua script killed by user with SCRIPT KILL.", "script", r.name)
			}
		})
		if !killed {
			return refusal
		}
		return c.Reply.OK()
	}
}
