package hll

// Union is the registers of several sketches together. The zero value is empty.
type Union struct {
	ranks    [registerCount]uint8
	anyDense bool
}

// Include adds a sketch's elements to the union.
func (u *Union) Include(s Sketch) error {
	if s.Dense() {
		u.anyDense = true
		s.eachDense(func(index int, rank uint8) { u.ranks[index] = max(u.ranks[index], rank) })
		return nil
	}
	return s.eachRun(func(first int, r run) {
		for index := first; r.rank != 0 && index < first+r.length; index++ {
			u.ranks[index] = max(u.ranks[index], r.rank)
		}
	})
}

// Count estimates the number of distinct elements.
func (u *Union) Count() uint64 {
	var ranks histogram
	for _, rank := range &u.ranks {
		ranks[rank]++
	}
	return ranks.estimate()
}

// AddTo adds the union's elements to a sketch, which becomes dense if any
// included one was, or if it outgrows sparseLimit bytes.
func (u *Union) AddTo(s Sketch, sparseLimit int) (_ Sketch, err error) {
	if u.anyDense && !s.Dense() {
		s, err = s.ToDense()
		if err != nil {
			return s, err
		}
	}
	for index, rank := range &u.ranks {
		if rank == 0 {
			continue
		}
		s, _, err = s.raise(index, rank, sparseLimit)
		if err != nil {
			return s, err
		}
	}
	s.ForgetCount()
	return s, nil
}

// Registers returns the rank in each register.
func (u *Union) Registers() []byte { return u.ranks[:] }
