/* Stands in for the header of CMSIS-Core, which the source distribution of CMSIS-DSP leaves out.
 * Each intrinsic is the one instruction that it is there. */
#pragma once
#include <arm_acle.h>
#include <stdint.h>

#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline __attribute__((always_inline))
#define __ALIGNED(bytes) __attribute__((aligned(bytes)))
#define __WEAK __attribute__((weak))
#define __CLZ(x) ((x) ? (uint8_t)__builtin_clz(x) : 32)

#ifdef __ARM_FEATURE_DSP
#define __SSAT __ssat
#define __USAT __usat
#define __QADD __qadd
#define __QSUB __qsub
#define __SMUAD __smuad
#define __SMUADX __smuadx
#define __SMLAD __smlad
#define __SMLADX __smladx
#define __SMLALD __smlald
#define __SMLALDX __smlaldx
#define __PKHBT(low, high, shift) __extension__({ \
    uint32_t packed; \
    __asm__("pkhbt %0, %1, %2, lsl %3" : "=r"(packed) : "r"((uint32_t)(low)), "r"((uint32_t)(high)), "I"(shift)); \
    packed; })
#else
__STATIC_FORCEINLINE int32_t __SSAT(int32_t value, uint32_t bits)
{
    const int32_t top = (int32_t)((1U << (bits - 1)) - 1);
    return value > top ? top : value < ~top ? ~top : value;
}
#endif
