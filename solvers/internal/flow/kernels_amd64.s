#include "textflag.h"

// TERM adds a number times the basis in Y8 to a sum.
#define TERM(number, sum) \
	VBROADCASTSD number, Y9; \
	VMULPD       Y8, Y9, Y9; \
	VADDPD       Y9, sum, sum

// func multiplyBlock(dst, in, basis *float64, height, terms int)
// Y0 to Y7 hold four rows of eight columns, which lie BX bytes apart.
TEXT ·multiplyBlock(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ in+8(FP), SI
	MOVQ basis+16(FP), AX
	MOVQ height+24(FP), BX
	MOVQ terms+32(FP), CX
	SHLQ $3, BX
	LEAQ (BX)(BX*2), R8
	LEAQ (SI)(BX*4), DX
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	VXORPD Y4, Y4, Y4
	VXORPD Y5, Y5, Y5
	VXORPD Y6, Y6, Y6
	VXORPD Y7, Y7, Y7

term:
	VMOVUPD (AX), Y8
	TERM((SI), Y0)
	TERM((SI)(BX*1), Y1)
	TERM((SI)(BX*2), Y2)
	TERM((SI)(R8*1), Y3)
	TERM((DX), Y4)
	TERM((DX)(BX*1), Y5)
	TERM((DX)(BX*2), Y6)
	TERM((DX)(R8*1), Y7)
	ADDQ BX, AX
	ADDQ $8, SI
	ADDQ $8, DX
	DECQ CX
	JNZ  term

	LEAQ (DI)(BX*4), DX
	VMOVUPD Y0, (DI)
	VMOVUPD Y1, (DI)(BX*1)
	VMOVUPD Y2, (DI)(BX*2)
	VMOVUPD Y3, (DI)(R8*1)
	VMOVUPD Y4, (DX)
	VMOVUPD Y5, (DX)(BX*1)
	VMOVUPD Y6, (DX)(BX*2)
	VMOVUPD Y7, (DX)(R8*1)
	VZEROUPPER
	RET

// func addProductBlocks(dst, a, b *float64, n int)
TEXT ·addProductBlocks(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DX
	MOVQ n+24(FP), CX
	XORQ AX, AX

block:
	VMOVUPD (SI)(AX*8), Y0
	VMULPD  (DX)(AX*8), Y0, Y0
	VADDPD  (DI)(AX*8), Y0, Y0
	VMOVUPD Y0, (DI)(AX*8)
	ADDQ    $4, AX
	CMPQ    AX, CX
	JLT     block
	VZEROUPPER
	RET
