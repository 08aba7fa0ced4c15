//go:build !purego

#include "textflag.h"

TEXT ·Line(SB), NOSPLIT, $0-8
	MOVD p+0(FP), R0
	PRFM (R0), PLDL1KEEP
	RET

TEXT ·Each(SB), NOSPLIT, $0-32
	MOVD addresses_base+0(FP), R0
	MOVD addresses_len+8(FP), R1
	MOVD size+24(FP), R2
	SUB  $1, R2
	CBZ  R1, done

pass:
	MOVD ZR, R3

next:
	MOVD (R0)(R3<<3), R4
	ADD  R2, R4
	PRFM (R4), PLDL1KEEP
	ADD  $1, R3
	CMP  R1, R3
	BLO  next

	CBZ  R2, done
	SUBS $64, R2
	BHS  pass
	MOVD ZR, R2
	B    pass

done:
	RET
