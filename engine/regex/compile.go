package regex

import "slices"

// instruction is a place in a compiled pattern.
type instruction struct {
	// test is the oneByte or anchor that a path must pass to go on to next. Without one, it goes on to both next and fork.
	test       *node
	next, fork int32
}

// accept is the instruction that a path has reached when the pattern has matched.
const accept = 0

// Compile returns a matcher for one goroutine. Its errors are replies.
func Compile(pattern []byte, ignoresCase bool, budget *Budget) (*Regexp, error) {
	tree, err := parse(string(pattern), ignoresCase)
	if err != nil {
		return nil, err
	}
	re := &Regexp{program: make([]instruction, accept+1), budget: budget}
	re.start = re.compile(tree, accept)
	if budget.parts > maxParts {
		return nil, errTooLarge
	}
	re.visited = make([]bool, len(re.program))
	re.forgetStates()
	return re, nil
}

func (re *Regexp) emit(i instruction) int32 {
	re.program = append(re.program, i)
	return int32(len(re.program) - 1)
}

// compile adds the instructions that match a node and then go on to next, and returns the first.
func (re *Regexp) compile(n *node, next int32) int32 {
	re.budget.parts++
	if re.budget.parts > maxParts {
		return next
	}
	switch n.operator {
	case sequence:
		for _, part := range slices.Backward(n.parts) {
			next = re.compile(part, next)
		}
		return next
	case choice:
		first := re.compile(n.parts[0], next)
		for _, part := range n.parts[1:] {
			first = re.emit(instruction{next: first, fork: re.compile(part, next)})
		}
		return first
	case repeat:
		return re.compileRepeat(n, next)
	default:
		return re.emit(instruction{test: n, next: next})
	}
}

func (re *Regexp) compileRepeat(n *node, next int32) int32 {
	part, first, required := n.parts[0], next, n.least
	if n.most == unbounded {
		loop := re.emit(instruction{next: next})
		body := re.compile(part, loop)
		re.program[loop].fork = body
		first = loop
		if required > 0 {
			first = body
			required--
		}
	}
	for range n.most - n.least {
		first = re.emit(instruction{next: next, fork: re.compile(part, first)})
	}
	for range required {
		first = re.compile(part, first)
	}
	return first
}
