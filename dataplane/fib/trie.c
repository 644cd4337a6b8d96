/*
 * Adding, changing and removing a prefix are one operation: paint a leaf over those leaves within
 * the prefix that are no longer than it. Removal paints the leaf of the covering prefix. Nodes are
 * made on the way down, and those that no longer tell addresses apart are dropped on the way up.
 */
#include "dataplane/fib/trie.h"

#include <errno.h>

#include "dataplane/fib/region.h"

#define ROOT_SIZE (sizeof(uint32_t) << TRIE_ROOT_BITS)
#define WINDOW 32 /* the bits that a sparse node compares */
#define LARGE_PREFIXES 4096
#define DENSE_ENTRIES 256
#define DENSE_LINES (DENSE_ENTRIES * sizeof(uint32_t) / ARENA_LINE)

struct change {
	struct trie *trie;
	struct key prefix;
	uint32_t leaf;
};

/* If its entry is a node, its length is whole bytes and no other rule lies within it. */
struct rule {
	struct key prefix;
	uint32_t entry;
};

/* A sparse node unpacked, with room for one rule too many. */
struct rules {
	struct rule rule[TRIE_RULES + 1];
	unsigned count;
	uint32_t fallback;
};

static uint32_t make_leaf(unsigned length, uint32_t target)
{
	return length ? length << TRIE_TARGET_BITS | target : TRIE_NO_TARGET;
}

static uint32_t make_node(uint32_t kind, unsigned depth, uint32_t block)
{
	return TRIE_NODE | kind | block << TRIE_BYTE_BITS | depth / 8;
}

static bool is_leaf_within(uint32_t entry, unsigned max_length)
{
	return entry >> TRIE_TARGET_BITS <= max_length;
}

static uint32_t block_of(uint32_t node)
{
	return (node & ~(TRIE_NODE | TRIE_SPARSE)) >> TRIE_BYTE_BITS;
}

static void *node_at(const struct trie *trie, uint32_t node)
{
	return arena_at(&trie->arena, block_of(node));
}

static unsigned byte_at(struct key key, unsigned depth)
{
	return key_field(key, depth, 8);
}

static void publish(uint32_t *entry, uint32_t value)
{
	if (*entry != value)
		__atomic_store_n(entry, value, __ATOMIC_RELEASE);
}

/* NOLINTBEGIN(misc-no-recursion): the depth is bounded by the bytes of an address */

static void paint(const struct change *change, uint32_t *entries, size_t count)
{
	for (uint32_t *entry = entries; entry < entries + count; entry++) {
		if (is_leaf_within(*entry, change->prefix.length)) {
			__atomic_store_n(entry, change->leaf, __ATOMIC_RELEASE);
		} else if (*entry & TRIE_SPARSE) {
			struct trie_sparse *node = node_at(change->trie, *entry);
			paint(change, node->entry, ARRAY_SIZE(node->entry));
		} else if (*entry & TRIE_NODE) {
			paint(change, node_at(change->trie, *entry), DENSE_ENTRIES);
		}
	}
}

static void unpack(const struct change *change, uint32_t entry, unsigned depth, struct rules *rules)
{
	rules->count = 0;
	rules->fallback = entry;
	if (!(entry & TRIE_NODE))
		return;

	const struct trie_sparse *node = node_at(change->trie, entry);
	rules->count = node->n_rules;
	rules->fallback = node->entry[TRIE_RULES];
	for (unsigned i = 0; i < node->n_rules; i++) {
		struct rule *rule = &rules->rule[i];
		rule->prefix = key_truncate(change->prefix, depth);
		rule->prefix.bits |=
			(unsigned __int128)be32toh(node->bits[i]) << (128 - WINDOW) >> depth;
		rule->prefix.length += __builtin_popcount(node->mask[i]);
		rule->entry = node->entry[i];
	}
}

static uint32_t pack_sparse(struct trie *trie, const struct rules *rules, unsigned depth)
{
	if (!rules->count)
		return rules->fallback;

	uint32_t block = arena_alloc(&trie->arena, 1);
	struct trie_sparse *node = arena_at(&trie->arena, block);
	for (unsigned i = 0; i < TRIE_RULES; i++) {
		const struct rule *rule = &rules->rule[MIN(i, rules->count - 1)];
		node->bits[i] = htobe32(key_field(rule->prefix, depth, WINDOW));
		node->mask[i] = htobe32(UINT32_MAX << (depth + WINDOW - rule->prefix.length));
		node->entry[i] = rule->entry;
	}
	node->entry[TRIE_RULES] = rules->fallback;
	node->n_rules = rules->count;
	return make_node(TRIE_SPARSE, depth, block);
}

/* The deepest byte boundary that all rules share and reach beyond. */
static unsigned branching_depth(const struct rules *rules, unsigned depth)
{
	const struct key *shortest = &rules->rule[rules->count - 1].prefix;

	for (; shortest->length > depth + 8; depth += 8)
		for (unsigned i = 0; i < rules->count; i++)
			if (byte_at(rules->rule[i].prefix, depth) != byte_at(*shortest, depth))
				return depth;
	return depth;
}

/* Those of the rules that reach below one entry of a dense node. */
static struct rules rules_below(const struct rules *rules, unsigned depth, unsigned byte)
{
	struct rules below = {0};

	for (const struct rule *rule = rules->rule; rule < rules->rule + rules->count; rule++)
		if (rule->prefix.length > depth + 8 && byte_at(rule->prefix, depth) == byte)
			below.rule[below.count++] = *rule;
	return below;
}

static uint32_t pack_dense(struct trie *trie, const struct rules *rules, unsigned depth)
{
	uint32_t block = arena_alloc(&trie->arena, DENSE_LINES);
	uint32_t *entries = arena_at(&trie->arena, block);

	for (unsigned i = 0; i < DENSE_ENTRIES; i++)
		entries[i] = rules->fallback;
	for (unsigned i = rules->count; i-- > 0;) {
		const struct rule *rule = &rules->rule[i];
		unsigned byte = byte_at(rule->prefix, depth);

		if (rule->prefix.length <= depth + 8) {
			for (unsigned n = 0; n < 1U << (depth + 8 - rule->prefix.length); n++)
				entries[byte + n] = rule->entry;
		} else if (!(entries[byte] & TRIE_NODE)) {
			struct rules below = rules_below(rules, depth, byte);
			below.fallback = entries[byte];
			entries[byte] = pack_sparse(trie, &below, depth + 8);
		}
	}
	return make_node(0, depth, block);
}

static uint32_t pack(struct trie *trie, const struct rules *rules, unsigned depth)
{
	if (rules->count <= TRIE_RULES)
		return pack_sparse(trie, rules, depth);

	unsigned branching = branching_depth(rules, depth);
	uint32_t dense = pack_dense(trie, rules, branching);
	if (branching == depth)
		return dense;

	struct rules shortcut = {
		.rule = {{key_truncate(rules->rule[0].prefix, branching), dense}},
		.count = 1,
		.fallback = rules->fallback,
	};
	return pack_sparse(trie, &shortcut, depth);
}

/* The rule for a prefix or the node that holds it. A new rule inherits what matched before. */
static struct rule *find_or_add_rule(struct rules *rules, struct key prefix)
{
	struct rule *end = rules->rule + rules->count;
	struct rule *cover = rules->rule;

	while (cover < end && !key_contains(cover->prefix, prefix))
		cover++;
	if (cover < end && (cover->entry & TRIE_NODE || cover->prefix.length == prefix.length))
		return cover;

	struct rule added = {prefix, cover < end ? cover->entry : rules->fallback};
	for (; end > rules->rule && end[-1].prefix.length < prefix.length; end--)
		end[0] = end[-1];
	*end = added;
	rules->count++;
	return end;
}

/* A rule whose leaf comes from a shorter prefix says nothing that the others do not. */
static void drop_inherited_rules(struct rules *rules)
{
	unsigned kept = 0;

	for (unsigned i = 0; i < rules->count; i++)
		if (!is_leaf_within(rules->rule[i].entry, rules->rule[i].prefix.length - 1))
			rules->rule[kept++] = rules->rule[i];
	rules->count = kept;
}

static void update(const struct change *change, uint32_t *entry, unsigned depth);

static void update_sparse(const struct change *change, uint32_t *entry, unsigned depth)
{
	struct key reach = key_truncate(change->prefix, MIN(change->prefix.length, depth + WINDOW));
	struct rules rules;

	unpack(change, *entry, depth, &rules);
	struct rule *rule = find_or_add_rule(&rules, reach);
	if (rule->prefix.length < change->prefix.length) {
		uint32_t before = rule->entry;
		update(change, &rule->entry, rule->prefix.length);
		if (rule->entry == before)
			return;
	} else {
		for (struct rule *inner = rules.rule; inner <= rule; inner++)
			if (key_contains(reach, inner->prefix))
				paint(change, &inner->entry, 1);
	}
	drop_inherited_rules(&rules);
	if (*entry & TRIE_NODE)
		arena_retire(&change->trie->arena, block_of(*entry), 1);
	publish(entry, pack(change->trie, &rules, depth));
}

/* Works on the root and on dense nodes alike: `first` is the entry of the prefix's first address.
 */
static void update_range(const struct change *change, uint32_t *first, unsigned depth)
{
	if (change->prefix.length <= depth)
		paint(change, first, (size_t)1 << (depth - change->prefix.length));
	else
		update(change, first, depth);
}

static void update_dense(const struct change *change, uint32_t *entry, unsigned depth)
{
	uint32_t *entries = node_at(change->trie, *entry);

	update_range(change, &entries[byte_at(change->prefix, depth)], depth + 8);
	if (!is_leaf_within(change->leaf, depth))
		return;
	for (unsigned i = 0; i < DENSE_ENTRIES; i++)
		if (!is_leaf_within(entries[i], depth))
			return;
	arena_retire(&change->trie->arena, block_of(*entry), DENSE_LINES);
	publish(entry, entries[0]);
}

/* `entry` stands for the first `depth` bits of the prefix, which is longer than that. */
static void update(const struct change *change, uint32_t *entry, unsigned depth)
{
	if ((*entry & (TRIE_NODE | TRIE_SPARSE)) == TRIE_NODE)
		update_dense(change, entry, depth);
	else
		update_sparse(change, entry, depth);
}

/* NOLINTEND(misc-no-recursion) */

static void apply(struct trie *trie, struct key prefix, unsigned length, uint32_t target)
{
	struct change change = {trie, prefix, make_leaf(length, target)};
	uint64_t changes = (trie->default_route >> 32) + 1;

	if (prefix.length == 0)
		__atomic_store_n(&trie->default_route, changes << 32 | target, __ATOMIC_RELEASE);
	else
		update_range(&change, &trie->root[key_field(prefix, 0, TRIE_ROOT_BITS)],
		             TRIE_ROOT_BITS);
}

void trie_set(struct trie *trie, struct key prefix, uint32_t target)
{
	apply(trie, prefix, prefix.length, target);
}

void trie_remove(struct trie *trie, struct key prefix, unsigned cover_length, uint32_t cover_target)
{
	apply(trie, prefix, cover_length, cover_target);
}

void trie_note_size(struct trie *trie, uint32_t n_prefixes)
{
	if (trie->large != (n_prefixes > LARGE_PREFIXES))
		__atomic_store_n(&trie->large, !trie->large, __ATOMIC_RELAXED);
}

bool trie_has_room(const struct trie *trie)
{
	return arena_has_room(&trie->arena, 1) && arena_has_room(&trie->arena, DENSE_LINES);
}

int trie_init(struct trie *trie, uint32_t max_prefixes, int numa_node, struct rcu *rcu)
{
	/* The worst that additions alone can do is about six lines a prefix. */
	uint64_t lines = 2 * (6 * (uint64_t)max_prefixes + DENSE_LINES * RCU_MAX_BACKLOG);
	int rc = arena_init(&trie->arena, MIN(lines, 1U << TRIE_BLOCK_BITS), numa_node, rcu);

	trie->root = region_reserve(ROOT_SIZE, REGION_HUGE_PAGES, numa_node);
	trie->nodes = arena_at(&trie->arena, 0);
	trie->default_route = TRIE_NO_TARGET;
	return trie->root ? rc : -ENOMEM;
}

void trie_fini(struct trie *trie)
{
	region_release(trie->root, ROOT_SIZE);
	arena_fini(&trie->arena);
}

size_t trie_bytes(const struct trie *trie)
{
	return region_resident(trie->root, ROOT_SIZE) + arena_bytes(&trie->arena);
}
