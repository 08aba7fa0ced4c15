//go:build !purego

#include "textflag.h"
#include "go_asm.h"

// Both functions only read the table and issue prefetches, so a mistake in them costs time and no answer.
// They use nothing beyond SSE2.
//
// SI walks the hashes by the stride in DI, R8 counts them down, and R9 has the routes.
// R10 is one less than the directory's shift, since a shift by 64 would do nothing.

// HOME takes a hash in AX. It leaves its segment's buckets in BX, and its home bucket's offset in DX.
#define HOME \
	MOVQ    AX, BX \
	MOVL    R10, CX \
	SHRQ    CX, BX \
	SHRQ    $1, BX \
	IMULQ   $route__size, BX \
	MOVBLZX route_depth(R9)(BX*1), CX \
	MOVQ    route_buckets(R9)(BX*1), BX \
	MOVQ    AX, DX \
	SHLQ    CX, DX \
	SHRQ    $(64-const_bucketBits), DX \
	IMULL   $bucket__size, DX

// NEXT moves DX on to the following bucket.
#define NEXT \
	ADDL $bucket__size, DX \
	ANDL $(const_bucketsPerSegment*bucket__size-1), DX

TEXT ·askForBuckets(SB), NOSPLIT, $0-40
	MOVQ    routes+0(FP), R9
	MOVBLZX shift+8(FP), R10
	DECL    R10
	MOVQ    keys_First+16(FP), SI
	MOVQ    keys_Stride+24(FP), DI
	MOVQ    keys_Len+32(FP), R8

key:
	MOVQ (SI), AX
	HOME
	PREFETCHT0 (BX)(DX*1)
	NEXT
	PREFETCHT0 (BX)(DX*1)
	ADDQ DI, SI
	DECQ R8
	JNZ  key
	RET

TEXT ·askForRecords(SB), NOSPLIT, $0-48
	MOVQ    routes+0(FP), R9
	MOVBLZX shift+8(FP), R10
	DECL    R10
	MOVQ    keys_First+16(FP), SI
	MOVQ    keys_Stride+24(FP), DI
	MOVQ    keys_Len+32(FP), R8
	MOVQ    bases+40(FP), R11

key:
	MOVQ (SI), AX
	HOME

	// X0 gets the key's tag in every byte. A tag is never 0.
	MOVBLZX AX, AX
	CMPL    AX, $1
	ADCL    $0, AX
	IMULL   $0x01010101, AX
	MOVL    AX, X0
	PSHUFD  $0, X0, X0
	MOVL    $2, R12 // the buckets that were asked for

bucket:
	LEAQ     (BX)(DX*1), R13
	MOVOU    bucket_tags(R13), X1
	PCMPEQB  X0, X1
	PMOVMSKB X1, AX
	ANDL     $const_allSlots, AX
	JZ       overflow

slot:
	BSFL    AX, CX
	MOVBLZX bucket_high(R13)(CX*1), R15
	MOVL    bucket_low(R13)(CX*4), CX
	SHLQ    $32, R15
	ORQ     CX, R15
	SHRQ    $const_refOffsetBits, R15
	ANDL    $((1<<const_refOffsetBits)-1), CX
	SHLQ    $const_refUnitShift, CX
	ADDQ    (R11)(R15*8), CX
	PREFETCHT0 (CX)
	PREFETCHT0 64(CX)
	PREFETCHT0 (const_recordBytes-1)(CX)
	LEAL    -1(AX), CX
	ANDL    CX, AX
	JNZ     slot

next:
	ADDQ DI, SI
	DECQ R8
	JNZ  key
	RET

overflow:
	CMPW bucket_passed(R13), $0
	JEQ  next
	NEXT
	DECL R12
	JNZ  bucket
	JMP  next
