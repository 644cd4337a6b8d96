#include "controlplane/core/database/offers.h"

#include "common/hash.h"

/* Each different exit to a shared prefix costs every router a route computation and a group. */
#define WAYS_WITH_GATEWAYS_MAX 256

void offer_list_free(struct offer_list *list)
{
	free(list->prefixes.items);
	free(list->way_of.items);
	free(list->ways.items);
	*list = (struct offer_list){0};
}

static int compare_offers(const void *a, const void *b)
{
	return ip_prefix_compare(&((const struct router_offer *)a)->prefix,
	                         &((const struct router_offer *)b)->prefix);
}

/* `indexes` maps the hash of each way of the list to its index, plus one. */
static uint16_t index_of(struct offer_list *list, GHashTable *indexes, const struct way_out *way)
{
	void *hash = GSIZE_TO_POINTER(way_out_hash(way));
	size_t number = GPOINTER_TO_SIZE(g_hash_table_lookup(indexes, hash));

	if (!number) {
		vec_push(&list->ways, *way);
		number = list->ways.count;
		g_hash_table_insert(indexes, hash, GSIZE_TO_POINTER(number));
	}
	return number - 1;
}

/* Returns false if there are too many different exits. */
static bool fill(struct offer_list *list, const struct router_offer *sorted, size_t count,
                 bool with_gateways)
{
	size_t limit = with_gateways ? WAYS_WITH_GATEWAYS_MAX : ROUTER_WAYS_MAX;
	g_autoptr(GHashTable) indexes = g_hash_table_new(NULL, NULL);

	for (size_t i = 0; i < count && list->ways.count <= limit; i++) {
		struct way_out way = sorted[i].way ? *sorted[i].way : (struct way_out){0};

		if (i && compare_offers(&sorted[i - 1], &sorted[i]) == 0)
			continue;
		if (!with_gateways)
			way.gateway_count = 0;
		vec_push(&list->prefixes, sorted[i].prefix);
		vec_push(&list->way_of, index_of(list, indexes, &way));
	}
	if (list->ways.count <= limit)
		return true;
	offer_list_free(list);
	return false;
}

int offer_list_set(struct offer_list *list, const struct router_offer *offers, size_t count,
                   struct error *err)
{
	struct offer_list fresh = {0};

	if (count > ROUTER_PREFIXES_MAX)
		return error_set(err, E2BIG, "%zu prefixes to announce, but the limit is %u", count,
		                 ROUTER_PREFIXES_MAX);

	AUTO_FREE struct router_offer *sorted = xcalloc(count + 1, sizeof(*sorted));

	for (size_t i = 0; i < count; i++) {
		const struct ip_prefix *prefix = &offers[i].prefix;
		unsigned size = ip_family_size(prefix->addr.family);

		if (!size || prefix->length > 8 * size)
			return error_set(err, EINVAL, "prefix %zu is neither IPv4 nor IPv6", i);
		sorted[i] = (struct router_offer){ip_prefix_network(prefix), offers[i].way};
	}
	qsort(sorted, count, sizeof(*sorted), compare_offers);
	if (!fill(&fresh, sorted, count, true) && !fill(&fresh, sorted, count, false))
		return error_set(err, E2BIG,
		                 "they have over %u different pairs of metric and bandwidth",
		                 ROUTER_WAYS_MAX);
	offer_list_free(list);
	*list = fresh;
	return 0;
}

static guint hash_prefix(const void *prefix)
{
	return (guint)hash_bytes(prefix, sizeof(struct ip_prefix), 0);
}

static gboolean same_prefix(const void *a, const void *b)
{
	return ip_prefix_equal(a, b);
}

GHashTable *prefix_table_new(void)
{
	return g_hash_table_new_full(hash_prefix, same_prefix, free, NULL);
}
