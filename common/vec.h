/*
 * A typed array that grows. A zeroed one is empty; pointers into it last until it next grows.
 *
 *	VEC(struct link) links = {0};
 *	vec_push(&links, link);
 *	vec_foreach(link, &links)
 *		use(link);
 *	vec_free(&links);
 *
 * To pass one around, name its type: `struct links VEC_OF(struct link);`.
 * The macros evaluate their `vec` argument more than once.
 */
#pragma once

#include <string.h>

#include "common/alloc.h"

// clang-format off
/* NOLINTNEXTLINE(bugprone-macro-parentheses): a type cannot stand in parentheses */
#define VEC_OF(type) { type *items; size_t count; size_t capacity; }
// clang-format on
#define VEC(type) struct VEC_OF(type)

RETURNS_MEMORY void *vec_grown(void *items, size_t *capacity, size_t wanted, size_t item_size);

/* Makes room for `wanted` items in all. */
#define vec_reserve(vec, wanted)                                                                   \
	((void)((vec)->items = (vec)->items && (wanted) <= (vec)->capacity                         \
	                               ? (vec)->items                                              \
	                               : vec_grown((vec)->items, &(vec)->capacity, (wanted),       \
	                                           sizeof(*(vec)->items))))

/* Appends a value, which may be a compound literal or an item of the same vector. */
#define vec_push(vec, ...)                                                                         \
	({                                                                                         \
		__typeof__(*(vec)->items) pushed_ = (__VA_ARGS__);                                 \
		vec_reserve(vec, (vec)->count + 1);                                                \
		(vec)->items[(vec)->count++] = pushed_;                                            \
	})

/* Appends a zeroed item and yields a pointer to it. */
#define vec_add(vec)                                                                               \
	(vec_reserve(vec, (vec)->count + 1),                                                       \
	 (__typeof__((vec)->items))memset(&(vec)->items[(vec)->count++], 0,                        \
	                                  sizeof(*(vec)->items)))

/* Puts a value at `index`, keeping the order of the rest. */
#define vec_insert(vec, index, ...)                                                                \
	({                                                                                         \
		size_t inserted_at_ = (index);                                                     \
		__typeof__(*(vec)->items) inserted_ = (__VA_ARGS__);                               \
		vec_reserve(vec, (vec)->count + 1);                                                \
		memmove(&(vec)->items[inserted_at_ + 1], &(vec)->items[inserted_at_],              \
		        ((vec)->count++ - inserted_at_) * sizeof(*(vec)->items));                  \
		(vec)->items[inserted_at_] = inserted_;                                            \
	})

/* Removes the item at `index`, keeping the order of the rest. */
#define vec_remove(vec, index)                                                                     \
	({                                                                                         \
		size_t removed_ = (index);                                                         \
		(vec)->count--;                                                                    \
		memmove(&(vec)->items[removed_], &(vec)->items[removed_ + 1],                      \
		        ((vec)->count - removed_) * sizeof(*(vec)->items));                        \
	})

#define vec_sort(vec, compare)                                                                     \
	((vec)->count ? qsort((vec)->items, (vec)->count, sizeof(*(vec)->items), compare) : (void)0)

/* Declares `item`, a pointer to each item in turn. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `item` is being declared */
#define vec_foreach(item, vec)                                                                     \
	for (__auto_type item = (vec)->items; (item) && (item) < (vec)->items + (vec)->count;      \
	     (item)++)

/* NOLINTEND(bugprone-macro-parentheses) */

#define vec_free(vec) (free((vec)->items), (void)memset(vec, 0, sizeof(*(vec))))
