/* The changes that wait for braid-dp. They leave in order: a new route is in before an old one
 * goes. */
#include "controlplane/daemon/rib/entry.h"

static bool needs_sending(const struct rib_entry *entry)
{
	return rib_wanted(entry) != entry->installed || (entry->resend && entry->installed);
}

void rib_update_queue(struct rib *rib, struct rib_entry *entry)
{
	if (entry->queued)
		return;
	if (needs_sending(entry)) {
		entry->queued = true;
		vec_push(&rib->queue, rib_table_slot(&rib->table, entry));
	} else if (!entry->routes && !entry->parting) {
		rib_table_remove(&rib->table, entry);
	}
}

bool rib_has_changes(const struct rib *rib)
{
	return rib->queue.count > 0;
}

static struct rib_entry *first(const struct rib *rib)
{
	return &rib->table.slots.items[rib->queue.items[rib->queue_head]];
}

static void dequeue(struct rib *rib)
{
	struct rib_entry *entry = first(rib);
	size_t left = rib->queue.count - ++rib->queue_head;

	if (rib->queue_head >= left) {
		memcpy(rib->queue.items, rib->queue.items + rib->queue_head,
		       left * sizeof(*rib->queue.items));
		rib->queue.count = left;
		rib->queue_head = 0;
	}
	entry->queued = false;
	entry->resend = false;
	rib_update_queue(rib, entry);
}

const struct rib_entry *rib_next_change(struct rib *rib)
{
	while (rib_has_changes(rib) && !needs_sending(first(rib)))
		dequeue(rib);
	return rib_has_changes(rib) ? first(rib) : NULL;
}

static bool is_braid(const struct group *group)
{
	return group && group_key_is_braid(group->key);
}

void rib_commit_change(struct rib *rib)
{
	struct rib_entry *entry = first(rib);
	struct group *wanted = rib_wanted(entry);

	rib->changes++;
	rib->groups.braid_changes += is_braid(wanted) || is_braid(entry->installed);
	rib->failed -= entry->error != 0;
	entry->error = 0;
	group_hold(wanted);
	group_release(&rib->groups, entry->installed);
	entry->installed = wanted;
	dequeue(rib);
}

void rib_fail(struct rib *rib, const struct ip_prefix *prefix, int error)
{
	struct rib_entry *entry = rib_table_find(&rib->table, prefix);

	if (!entry || !entry->installed || entry->error)
		return;
	entry->error = -error;
	rib->failed++;
	vec_push(&rib->retries, rib_table_slot(&rib->table, entry));
}

void rib_resend_failed(struct rib *rib)
{
	groups_resend(&rib->groups, true);
	vec_foreach(slot, &rib->retries) {
		struct rib_entry *entry = &rib->table.slots.items[*slot];

		if (entry->error) {
			entry->resend = true;
			rib_update_queue(rib, entry);
		}
	}
	vec_free(&rib->retries);
}

void rib_resend_all(struct rib *rib)
{
	groups_resend(&rib->groups, false);
	rib->next_pass = RIB_PASS_RESEND;
}
