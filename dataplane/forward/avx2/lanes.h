/*
 * Eight packets side by side, one in each 32-bit lane of an AVX2 register. GCC's vector types give
 * these the ordinary operators; a comparison yields all ones in the lanes where it holds.
 */
#pragma once

#include <immintrin.h>
#include <rte_common.h>
#include <stdint.h>

#define LANES 8
#define ALL_LANES 0xffU

typedef uint32_t lanes __attribute__((vector_size(32), may_alias));
typedef int32_t lane_flags __attribute__((vector_size(32)));

/* Four consecutive words of each packet, as their bytes lie: the first byte is the lowest. */
struct lane_words {
	lanes word[4];
};

static __rte_always_inline __m256i load_pair(void *const *base, unsigned lane, size_t offset)
{
	return _mm256_loadu2_m128i((const __m128i *)((const char *)base[lane + 4] + offset),
	                           (const __m128i *)((const char *)base[lane] + offset));
}

/* Loads and a transposition beat gathers on every CPU. Words that go unused cost nothing. */
static __rte_always_inline struct lane_words lanes_load(void *const *base, size_t offset)
{
	__m256i row0 = load_pair(base, 0, offset);
	__m256i row1 = load_pair(base, 1, offset);
	__m256i row2 = load_pair(base, 2, offset);
	__m256i row3 = load_pair(base, 3, offset);
	__m256i low01 = _mm256_unpacklo_epi32(row0, row1);
	__m256i low23 = _mm256_unpacklo_epi32(row2, row3);
	__m256i high01 = _mm256_unpackhi_epi32(row0, row1);
	__m256i high23 = _mm256_unpackhi_epi32(row2, row3);

	return (struct lane_words){{
		(lanes)_mm256_unpacklo_epi64(low01, low23),
		(lanes)_mm256_unpackhi_epi64(low01, low23),
		(lanes)_mm256_unpacklo_epi64(high01, high23),
		(lanes)_mm256_unpackhi_epi64(high01, high23),
	}};
}

#define NO_BYTE 0x80

/* Picks bytes of each word, to make the result's four from lowest to highest. */
static __rte_always_inline lanes lanes_pick(lanes words, uint32_t byte0, uint32_t byte1,
                                            uint32_t byte2, uint32_t byte3)
{
	lanes word_start = (lanes){0, 4, 8, 12, 0, 4, 8, 12} * 0x01010101;
	lanes picks = word_start + (byte0 | byte1 << 8 | byte2 << 16 | byte3 << 24);

	return (lanes)_mm256_shuffle_epi8((__m256i)words, (__m256i)picks);
}

/* The big-endian 16-bit field that starts at `byte` of each word. */
static __rte_always_inline lanes lanes_be16(lanes words, uint32_t byte)
{
	return lanes_pick(words, byte + 1, byte, NO_BYTE, NO_BYTE);
}

/* The low half of each word of one, and the high half of the other. */
static __rte_always_inline lanes lanes_join(lanes low, lanes high)
{
	return (lanes)_mm256_blend_epi16((__m256i)low, (__m256i)high, 0xaa);
}

static __rte_always_inline lanes lanes_blend(lanes where_clear, lanes where_set, lane_flags flags)
{
	return (lanes)_mm256_blendv_epi8((__m256i)where_clear, (__m256i)where_set, (__m256i)flags);
}

/* All ones in each half of a word that equals that half of `halves`. */
static __rte_always_inline lanes lanes_equal_halves(lanes words, uint32_t halves)
{
	return (lanes)_mm256_cmpeq_epi16((__m256i)words, _mm256_set1_epi32((int)halves));
}

/* Not zero in each byte that is below that byte of `least` or above that of `most`. */
static __rte_always_inline lanes lanes_outside(lanes words, uint32_t least, uint32_t most)
{
	__m256i above_least = _mm256_sub_epi8((__m256i)words, _mm256_set1_epi32((int)least));

	return (lanes)_mm256_subs_epu8(above_least, _mm256_set1_epi32((int)(most - least)));
}

/* The top bit of each lane. */
static __rte_always_inline unsigned lanes_mask(lane_flags flags)
{
	return _mm256_movemask_ps((__m256)flags);
}

/* The other way, from the lowest eight bits. */
static __rte_always_inline lane_flags lanes_of_mask(uint32_t mask)
{
	return ((lanes){1, 2, 4, 8, 16, 32, 64, 128} & mask) != 0;
}

/* The top bits of four vectors. Packing keeps the signs, but interleaves the vectors' halves. */
static __rte_always_inline uint32_t lanes_mask_of_four(const lane_flags *flags)
{
	__m256i bytes =
		_mm256_packs_epi16(_mm256_packs_epi32((__m256i)flags[0], (__m256i)flags[1]),
	                           _mm256_packs_epi32((__m256i)flags[2], (__m256i)flags[3]));

	return _mm256_movemask_epi8(
		_mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
}

static __rte_always_inline uint64_t lanes_mask_of_eight(const lane_flags *flags)
{
	return lanes_mask_of_four(flags) | (uint64_t)lanes_mask_of_four(flags + 4) << 32;
}

static __rte_always_inline uint32_t lanes_sum(lanes values)
{
	__m128i sum = _mm_add_epi32(_mm256_castsi256_si128((__m256i)values),
	                            _mm256_extracti128_si256((__m256i)values, 1));

	sum = _mm_add_epi32(sum, _mm_srli_si128(sum, 8));
	return _mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_srli_si128(sum, 4)));
}

/* Moves to the front those of four pointers that have a bit in `which`. */
static __rte_always_inline __m256i pointers_compress(__m256i pointers, size_t which)
{
#define AT(index) 2 * (index), 2 * (index) + 1
	static const lanes orders[16] = {
		{0},
		{AT(0)},
		{AT(1)},
		{AT(0), AT(1)},
		{AT(2)},
		{AT(0), AT(2)},
		{AT(1), AT(2)},
		{AT(0), AT(1), AT(2)},
		{AT(3)},
		{AT(0), AT(3)},
		{AT(1), AT(3)},
		{AT(0), AT(1), AT(3)},
		{AT(2), AT(3)},
		{AT(0), AT(2), AT(3)},
		{AT(1), AT(2), AT(3)},
		{AT(0), AT(1), AT(2), AT(3)},
	};
#undef AT

	return _mm256_permutevar8x32_epi32(pointers, (__m256i)orders[which]);
}
