//go:build !purego

#include "textflag.h"

TEXT ·Line(SB), NOSPLIT, $0-8
	MOVQ p+0(FP), AX
	PREFETCHT0 (AX)
	RET

// A prefetch that misses the TLB cannot retire until its page walk ends. So the
// loop is as short as can be, to have many walks under way at once.
TEXT ·Each(SB), NOSPLIT, $0-32
	MOVQ addresses_base+0(FP), SI
	MOVQ addresses_len+8(FP), CX
	MOVQ size+24(FP), DX
	DECQ DX
	TESTQ CX, CX
	JZ   done

pass:
	XORL BX, BX

next:
	MOVQ (SI)(BX*8), AX
	PREFETCHT0 (AX)(DX*1)
	INCQ BX
	CMPQ BX, CX
	JB   next

	TESTQ DX, DX
	JZ   done
	SUBQ $64, DX
	JAE  pass
	XORL DX, DX
	JMP  pass

done:
	RET
