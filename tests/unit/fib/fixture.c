#include "tests/unit/fib/fixture.h"

struct fib *fib;
struct fib_reader reader;

void set_carrier(uint16_t interface, bool carrier)
{
	struct fib_interface settings = {
		.port = interface,
		.mtu = 1500,
		.mac = {{2, 0, 0, 0, 1, interface}},
		.enabled = true,
		.carrier = carrier,
	};

	cr_assert_eq(fib_interface_set(fib, interface, &settings), 0);
}

void fixture_start_with(struct fib_config config)
{
	fib = fib_create(&config);
	cr_assert_not_null(fib);
	cr_assert_eq(fib_reader_attach(fib, 0, &reader), 0);
	for (uint16_t i = 0; i < N_INTERFACES; i++)
		set_carrier(i, true);
}

void fixture_start(void)
{
	fixture_start_with((struct fib_config){0});
}

void fixture_stop(void)
{
	fib_reader_detach(fib, &reader);
	fib_destroy(fib);
}

struct ip_addr address(const char *text)
{
	struct ip_addr parsed;

	cr_assert_eq(ip_addr_parse(text, &parsed, NULL), 0);
	return parsed;
}

const struct ip_prefix *prefix(const char *text)
{
	static struct ip_prefix parsed;

	cr_assert_eq(ip_prefix_parse(text, &parsed, NULL), 0);
	return &parsed;
}

struct fib_hop hop(unsigned number, uint32_t weight)
{
	return (struct fib_hop){
		.nexthop = {.interface = number % N_INTERFACES, .mac = {{2, 0, 0, 0, 0, number}}},
		.weight = weight,
	};
}

/* Criterion's assertions are slow even when they hold, so those in hot loops come after a test. */
void route(const struct ip_prefix *destination, unsigned number)
{
	struct fib_hop only = hop(number, 1);
	int rc = fib_group_set(fib, number, &only, 1) ?: fib_route_add(fib, destination, number);

	if (rc)
		cr_assert_fail("%s: %s", ip_prefix_text(destination).text, strerror(-rc));
}

const struct fib_path *worker_path(const struct fib_reader *worker, struct ip_addr destination,
                                   uint32_t hash)
{
	const struct trie *trie = &worker->replica->trie[destination.family == IP_V6];
	uint32_t entry = trie->root[trie_root_index(destination.bytes)];
	uint8_t padded[sizeof(destination.bytes) + 3] = {0};

	memcpy(padded, destination.bytes, sizeof(destination.bytes));
	while (entry & TRIE_NODE)
		entry = *(entry & TRIE_SPARSE ? trie_sparse_entry(trie->nodes, entry, padded)
		                              : trie_dense_entry(trie->nodes, entry, padded));

	uint32_t target = trie_target(entry) ?: (uint32_t)trie_default_route(trie);

	return fib_pass_forks(worker, fib_pick_path(worker->replica->tables, target, hash), hash);
}

unsigned next_hop(struct ip_addr destination, uint32_t hash)
{
	const struct fib_path *path = worker_path(&reader, destination, hash);
	struct fib_result result = fib_lookup(fib, &destination, hash);

	if (path->action != result.action || !mac_equal(&path->destination, &result.mac) ||
	    (result.action == FIB_FORWARD && path->exit.egress / FIB_MAX_PORTS != result.interface))
		cr_assert_fail("%s: workers do %d to %s, the writer %d to %s",
		               ip_addr_text(&destination).text, path->action,
		               mac_text(&path->destination).text, result.action,
		               mac_text(&result.mac).text);
	return result.mac.bytes[5];
}

unsigned next_hop_to(const char *destination)
{
	return next_hop(address(destination), 0);
}
