/* More operations on the vectors of common/vec.h. */
#pragma once

#include "common/vec.h"

/* Declares `item`, each pointer of a vector in turn. */
/* NOLINTBEGIN(bugprone-macro-parentheses): these are declarations */
#define pointer_foreach(type, item, vec)                                                           \
	for (type *item, **item##_at = (vec)->items;                                               \
	     item##_at && item##_at < (vec)->items + (vec)->count && (item = *item##_at);          \
	     item##_at++)
/* NOLINTEND(bugprone-macro-parentheses) */

#define list_insert(vec, index, ...)                                                               \
	({                                                                                         \
		size_t inserted_ = (index);                                                        \
		__typeof__(*(vec)->items) value_ = vec_push(vec, __VA_ARGS__);                     \
		memmove(&(vec)->items[inserted_ + 1], &(vec)->items[inserted_],                    \
		        ((vec)->count - 1 - inserted_) * sizeof(value_));                          \
		(vec)->items[inserted_] = value_;                                                  \
	})
