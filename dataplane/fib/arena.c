#include "dataplane/fib/arena.h"

#include <errno.h>

#include "dataplane/fib/region.h"

/* Lets AddressSanitizer catch a worker that reads a block after its grace period. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(address, size) ((void)0)
#endif

int arena_init(struct arena *arena, uint32_t capacity, int numa_node, struct rcu *rcu)
{
	*arena = (struct arena){
		.base = region_reserve((size_t)capacity * ARENA_LINE, REGION_GROWING, numa_node),
		.rcu = rcu,
		.capacity = capacity,
		.untouched = 1,
	};
	return arena->base ? 0 : -ENOMEM;
}

void arena_fini(struct arena *arena)
{
	if (!arena->base)
		return;
	ASAN_UNPOISON_MEMORY_REGION(arena->base, arena_bytes(arena));
	region_release(arena->base, (size_t)arena->capacity * ARENA_LINE);
}

bool arena_has_room(const struct arena *arena, uint32_t lines)
{
	return arena->free[lines] || arena->untouched + lines <= arena->capacity / 2;
}

uint32_t arena_alloc(struct arena *arena, uint32_t lines)
{
	uint32_t block = arena->free[lines];

	if (block) {
		ASAN_UNPOISON_MEMORY_REGION(arena_at(arena, block), (size_t)lines * ARENA_LINE);
		arena->free[lines] = *(uint32_t *)arena_at(arena, block);
		return block;
	}
	if (arena->untouched + lines > arena->capacity)
		abort();
	arena->untouched += lines;
	return arena->untouched - lines;
}

static void release_block(void *owner, uint32_t block, uint32_t lines)
{
	struct arena *arena = owner;

	*(uint32_t *)arena_at(arena, block) = arena->free[lines];
	arena->free[lines] = block;
	ASAN_POISON_MEMORY_REGION(arena_at(arena, block), (size_t)lines * ARENA_LINE);
}

void arena_retire(struct arena *arena, uint32_t block, uint32_t lines)
{
	rcu_retire(arena->rcu, (struct retired){release_block, arena, block, lines});
}
