//go:build !purego

#include "textflag.h"

#define FOLD(lane, offset) \
	MOVOU     lane, X5;        \
	PCLMULQDQ $0x00, X4, lane; \
	PCLMULQDQ $0x11, X4, X5;   \
	MOVOU     offset(SI), X6;  \
	PXOR      X5, lane;        \
	PXOR      X6, lane

// func fold(block *[64]byte, data []byte, factors *[2]uint64)
TEXT ·fold(SB), NOSPLIT, $0-40
	MOVQ  block+0(FP), DI
	MOVQ  data_base+8(FP), SI
	MOVQ  data_len+16(FP), CX
	MOVQ  factors+32(FP), AX
	MOVOU (AX), X4
	MOVOU 0(DI), X0
	MOVOU 16(DI), X1
	MOVOU 32(DI), X2
	MOVOU 48(DI), X3

next:
	FOLD(X0, 0)
	FOLD(X1, 16)
	FOLD(X2, 32)
	FOLD(X3, 48)
	ADDQ $64, SI
	SUBQ $64, CX
	JNZ  next

	MOVOU X0, 0(DI)
	MOVOU X1, 16(DI)
	MOVOU X2, 32(DI)
	MOVOU X3, 48(DI)
	RET
