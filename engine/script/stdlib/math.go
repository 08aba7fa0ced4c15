package stdlib

import (
	"math"
	"math/rand/v2"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

func openMath(m *vm.VM) *lua.LTable {
	random := &generator{vm: m}
	functions := vm.Functions{
		"frexp": func(L *lua.LState) int {
			fraction, exponent := math.Frexp(vm.Number(L, 1))
			return vm.Return(L, lua.LNumber(fraction), lua.LNumber(exponent))
		},
		"ldexp": func(L *lua.LState) int {
			return vm.Return(L, lua.LNumber(math.Ldexp(vm.Number(L, 1), vm.Int(L, 2))))
		},
		"modf":       modf,
		"max":        extreme(func(a, b float64) bool { return a > b }),
		"min":        extreme(func(a, b float64) bool { return a < b }),
		"random":     random.random,
		"randomseed": random.randomseed,
	}
	for name, f := range map[string]func(float64) float64{
		"abs": math.Abs, "acos": math.Acos, "asin": math.Asin, "atan": math.Atan, "ceil": math.Ceil,
		"cos": math.Cos, "cosh": math.Cosh, "exp": math.Exp, "floor": math.Floor, "log": math.Log,
		"log10": log10, "sin": math.Sin, "sinh": math.Sinh, "sqrt": math.Sqrt, "tan": math.Tan, "tanh": math.Tanh,
		"deg": func(x float64) float64 { return x / (math.Pi / 180) },
		"rad": func(x float64) float64 { return x * (math.Pi / 180) },
	} {
		functions[name] = func(L *lua.LState) int { return vm.Return(L, lua.LNumber(f(vm.Number(L, 1)))) }
	}
	for name, f := range map[string]func(a, b float64) float64{
		"atan2": math.Atan2, "fmod": math.Mod, "mod": math.Mod, "pow": math.Pow,
	} {
		functions[name] = func(L *lua.LState) int {
			return vm.Return(L, lua.LNumber(f(vm.Number(L, 1), vm.Number(L, 2))))
		}
	}
	library := functions.Table()
	library.RawSetString("pi", lua.LNumber(math.Pi))
	library.RawSetString("huge", lua.LNumber(math.Inf(1)))
	return library
}

// log10 is exact at powers of ten, as C's is and Go's is not; scripts count
// digits with it.
func log10(x float64) float64 {
	log := math.Log10(x)
	if whole := math.Round(log); vm.IsFinite(whole) && math.Pow10(int(whole)) == x {
		return whole
	}
	return log
}

func modf(L *lua.LState) int {
	whole, fraction := math.Modf(vm.Number(L, 1))
	if math.IsInf(whole, 0) {
		fraction = math.Copysign(0, whole)
	}
	return vm.Return(L, lua.LNumber(whole), lua.LNumber(fraction))
}

func extreme(beats func(a, b float64) bool) lua.LGFunction {
	return func(L *lua.LState) int {
		best := vm.Number(L, 1)
		for i := 2; i <= L.GetTop(); i++ {
			if n := vm.Number(L, i); beats(n, best) {
				best = n
			}
		}
		return vm.Return(L, lua.LNumber(best))
	}
}

// generator is POSIX's lrand48, so that a seed gives the numbers that it gives
// in Redis. A run that sets no seed gets a random one.
type generator struct {
	vm     *vm.VM
	state  uint64
	seeded bool
}

func (g *generator) seed(seed uint32) {
	if !g.seeded {
		g.vm.AtEnd(func() { g.seeded = false })
	}
	g.state, g.seeded = uint64(seed)<<16|0x330E, true
}

func (g *generator) randomseed(L *lua.LState) int {
	g.seed(uint32(vm.Truncate(vm.Number(L, 1))))
	return 0
}

func (g *generator) random(L *lua.LState) int {
	if !g.seeded {
		g.seed(rand.Uint32())
	}
	g.state = (g.state*0x5DEECE66D + 0xB) & (1<<48 - 1)
	fraction := float64(g.state>>17%math.MaxInt32) / math.MaxInt32
	count, low := L.GetTop(), 1
	switch count {
	case 0:
		return vm.Return(L, lua.LNumber(fraction))
	case 1:
	case 2:
		low = vm.Int(L, 1)
	default:
		vm.Raise(L, "wrong number of arguments")
	}
	high := vm.Int(L, count)
	if low > high {
		vm.ArgError(L, count, "interval is empty")
	}
	return vm.Return(L, lua.LNumber(math.Floor(fraction*float64(high-low+1))+float64(low)))
}
