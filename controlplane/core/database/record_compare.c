/* Searches in records, and comparisons between them. */
#include "controlplane/core/database/record.h"

int record_link_compare(const void *a, const void *b)
{
	const struct record_link *x = a, *y = b;

	return x->interface != y->interface ? COMPARE(x->interface, y->interface)
	                                    : COMPARE(x->neighbor, y->neighbor);
}

int link_load_compare(const void *a, const void *b)
{
	const struct link_load *x = a, *y = b;

	return COMPARE(x->interface, y->interface) ?: COMPARE(x->inbound, y->inbound);
}

bool record_same_content(const struct record *a, const struct record *b)
{
	return a && b && a->length == b->length &&
	       memcmp(a->bytes + RECORD_HEADER_SIZE, b->bytes + RECORD_HEADER_SIZE,
	              a->length - RECORD_HEADER_SIZE) == 0;
}

const struct link_load *record_find_load(const struct record *record, uint16_t interface,
                                         bool inbound)
{
	struct link_load key = {interface, inbound};

	return record ? bsearch(&key, record->loads, record->load_count, sizeof(key),
	                        link_load_compare)
	              : NULL;
}

static bool has_prices_of(const struct record *record, const struct record *other)
{
	for (const struct link_load *load = other->loads; load < other->loads + other->load_count;
	     load++) {
		const struct link_load *own =
			record_find_load(record, load->interface, load->inbound);

		if (load->price != (own ? own->price : 0))
			return false;
	}
	return true;
}

static bool same_ballot(const struct ballot *a, const struct ballot *b)
{
	return choice_equal(a->asked, b->asked) && a->repertoire == b->repertoire &&
	       hold_compare(&a->hold, &b->hold) == 0;
}

bool record_same_shape(const struct record *a, const struct record *b)
{
	if (!a || !b || a->kind == RECORD_PREFIXES || !has_prices_of(a, b) ||
	    !has_prices_of(b, a) || a->link_count != b->link_count ||
	    a->has_prefixes != b->has_prefixes || a->features != b->features ||
	    !same_ballot(&a->ballot, &b->ballot))
		return false;
	for (size_t i = 0; i < a->link_count; i++) {
		const struct record_link *x = &a->links[i], *y = &b->links[i];

		if (record_link_compare(x, y) || x->remote_interface != y->remote_interface ||
		    x->use != y->use || x->drained != y->drained ||
		    x->broadcast_cost != y->broadcast_cost)
			return false;
	}
	return true;
}

size_t record_count_links_to(const struct record *record, uint32_t id)
{
	size_t count = 0;

	for (size_t i = 0; i < record->link_count; i++)
		count += record->links[i].neighbor == id;
	return count;
}

const struct record_link *record_find_reverse(const struct record *record, uint32_t origin,
                                              const struct record_link *link)
{
	struct record_link key = {.neighbor = origin, .interface = link->remote_interface};
	const struct record_link *reverse =
		bsearch(&key, record->links, record->link_count, sizeof(key), record_link_compare);

	return reverse && reverse->remote_interface == link->interface ? reverse : NULL;
}

bool record_loses_way(const struct record *old, const struct record *record)
{
	for (size_t i = 0; i < old->link_count; i++) {
		const struct record_link *kept =
			bsearch(&old->links[i], record->links, record->link_count, sizeof(*kept),
		                record_link_compare);

		if (old->links[i].broadcast_cost && !(kept && kept->broadcast_cost))
			return true;
	}
	return false;
}
