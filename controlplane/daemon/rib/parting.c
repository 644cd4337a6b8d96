/*
 * When a router withdraws its exit to a shared prefix, the others go on sending it traffic for a
 * moment, and it may pass that on only once they have turned away. Meanwhile the prefix is
 * "parting": it has no route here, but stays in the FIB with the gateways that it had.
 */
#include "controlplane/daemon/rib/entry.h"

void rib_update_parting(struct rib *rib, struct rib_entry *entry, bool was_announced)
{
	const struct group *old = entry->installed;
	bool parting = (was_announced || entry->parting) && old && old->gateways.count > 0 &&
	               old->usable && !rib_best(entry);

	if (parting && !entry->parting)
		vec_push(&rib->partings, rib_table_slot(&rib->table, entry));
	entry->parting = parting;
}

void rib_end_partings(struct rib *rib, rib_prefix_test *goes_on, const void *context)
{
	size_t kept = 0;

	vec_foreach(slot, &rib->partings) {
		struct rib_entry *entry = &rib->table.slots.items[*slot];

		if (entry->parting && goes_on(context, &entry->prefix)) {
			rib->partings.items[kept++] = *slot;
		} else if (entry->parting) {
			entry->parting = false;
			rib_update_queue(rib, entry);
		}
	}
	rib->partings.count = kept;
}
