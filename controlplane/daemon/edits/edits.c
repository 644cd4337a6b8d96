#include "controlplane/daemon/edits/edits.h"

#include "common/clock.h"
#include "common/notify.h"

#define SLICE_SLOTS 4096
#define RETRY_US (10 * SECOND_US)

void edits_init(struct edits *edits, const char *path, struct rib *rib,
                struct interfaces *interfaces)
{
	*edits = (struct edits){.rib = rib, .interfaces = interfaces};
	journal_init(&edits->journal, path);
}

void edits_free(struct edits *edits)
{
	journal_free(&edits->journal);
	vec_free(&edits->deleted);
}

/* Applying */

static int add_route(struct rib *rib, const struct edit *edit, struct error *err)
{
	struct rib_route route = {
		.source = RIB_MANUAL,
		.announce = edit->announce,
		.rank = edit->metric,
		.metric = edit->metric,
		.group = edit->gateway_count == 0
	                         ? groups_for_discard(&rib->groups, edit->discard)
	                         : groups_for_gateways(&rib->groups, edit->gateways,
	                                               edit->gateway_count),
	};
	int rc = rib_set(rib, &edit->prefix, &route, err);

	return rc < 0 ? rc : 0;
}

/* A key that has changed in the file since counts for more than the edit. */
static void set_link(struct interface *interface, const struct edit *edit)
{
	uint64_t configured = link_setting_configured(interface->config, edit->setting);

	interface_set(interface, edit->setting,
	              configured == edit->configured ? edit->value : configured);
}

static int apply(struct edits *edits, const struct edit *edit, struct error *err)
{
	switch (edit->kind) {
	case EDIT_ROUTE_ADD:
		return add_route(edits->rib, edit, err);
	case EDIT_ROUTE_DEL:
		rib_del(edits->rib, &edit->prefix, RIB_MANUAL, edit->metric);
		break;
	case EDIT_FILE_ROUTE_DEL:
		rib_del(edits->rib, &edit->prefix, RIB_FILE, edit->metric);
		vec_push(&edits->deleted, *edit);
		break;
	case EDIT_RELOAD:
		vec_free(&edits->deleted);
		break;
	case EDIT_DRAIN:
		rib_set_drained(edits->rib, edit->value);
		break;
	case EDIT_LINK:
		set_link(&edits->interfaces->items[edit->interface], edit);
		break;
	}
	return 0;
}

/* Recording */

static void report_failure(struct edits *edits, const struct error *err)
{
	if (!edits->warned)
		log_error("%s; a restart of braid-cp may undo 'route' and 'link' commands",
		          err->text);
	edits->warned = true;
}

int edits_make(struct edits *edits, const struct edit *edit, struct error *err)
{
	uint8_t buffer[JOURNAL_RECORD_MAX];
	struct writer record = writer_over(buffer, sizeof(buffer));
	struct error failure;
	int rc = apply(edits, edit, err);

	if (rc < 0)
		return rc;
	edit_write(&record, edit);
	if (journal_append(&edits->journal, &record, &failure) < 0)
		report_failure(edits, &failure);
	return 0;
}

static struct edit link_edit(const struct interface *interface, enum link_setting setting,
                             uint64_t value)
{
	return (struct edit){
		.kind = EDIT_LINK,
		.interface = interface->number,
		.setting = setting,
		.value = value,
		.configured = link_setting_configured(interface->config, setting),
	};
}

void edits_set_link(struct edits *edits, const struct interface *interface,
                    enum link_setting setting, uint64_t value)
{
	struct edit edit = link_edit(interface, setting, value);

	edits_make(edits, &edit, NULL);
}

void edits_reconfigure(struct edits *edits, struct interface *interface,
                       const struct interface_config *config)
{
	const struct interface_config *old = interface->config;

	interface->config = config;
	for (enum link_setting setting = 0; setting < LINK_SETTINGS; setting++) {
		uint64_t value = link_setting_configured(config, setting);

		if (value != link_setting_configured(old, setting))
			edits_set_link(edits, interface, setting, value);
	}
}

/* Takes the gateways on absent interfaces out of an added route. */
static void prune(struct edits *edits, struct ip_prefix prefix, const struct rib_route *route)
{
	struct gateway_set set = {0};

	vec_foreach(gateway, &route->group->gateways)
		if (gateway->interface == GATEWAY_ANY_INTERFACE ||
		    interfaces_have(edits->interfaces, gateway->interface))
			set.items[set.count++] = *gateway;
	if (set.count == route->group->gateways.count)
		return;
	log_warning("the added route to %s %s with its interface", ip_prefix_text(&prefix).text,
	            set.count ? "has lost a gateway" : "has gone");
	edits_make(edits,
	           &(struct edit){set.count ? EDIT_ROUTE_ADD : EDIT_ROUTE_DEL, prefix,
	                          route->announce, set.items, set.count, route->metric},
	           NULL);
}

static void prune_routes(struct edits *edits)
{
	const struct rib *rib = edits->rib;
	VEC(struct edit) added = {0};

	/* Listed first, since an edit rearranges its entry's routes. */
	vec_foreach(entry, &rib->table.slots)
		for (const struct rib_route *route = entry->routes; route; route = route->next)
			if (route->source == RIB_MANUAL)
				vec_push(&added, (struct edit){.prefix = entry->prefix,
				                               .metric = route->metric});
	vec_foreach(edit, &added)
		prune(edits, edit->prefix, rib_get(rib, &edit->prefix, RIB_MANUAL, edit->metric));
	vec_free(&added);
}

void edits_forget_absent(struct edits *edits)
{
	if (!interfaces_forget_absent(edits->interfaces))
		return;
	if (edits->rib->route_counts[RIB_MANUAL] > 0)
		prune_routes(edits);
	edits->outdated = true;
}

bool edits_are_unsaved(const struct edits *edits)
{
	return edits->bound && !journal_is_open(&edits->journal);
}

/*
 * Rewriting the journal. The RIB is drafted a slice at a time. An edit that comes meanwhile goes
 * into the draft too, so it does not matter whether its slot has been passed.
 */

static void draft(struct edits *edits, struct edit edit)
{
	uint8_t buffer[JOURNAL_RECORD_MAX];
	struct writer record = writer_over(buffer, sizeof(buffer));

	edit_write(&record, &edit);
	journal_draft(&edits->journal, &record);
}

static void draft_links_and_deletions(struct edits *edits)
{
	interface_foreach(interface, edits->interfaces) {
		for (enum link_setting setting = 0; setting < LINK_SETTINGS; setting++) {
			uint64_t value = interface_get(interface, setting);

			if (value != link_setting_configured(interface->config, setting))
				draft(edits, link_edit(interface, setting, value));
		}
	}
	if (edits->rib->drained)
		draft(edits, (struct edit){EDIT_DRAIN, .value = true});
	vec_foreach(deletion, &edits->deleted)
		draft(edits, *deletion);
}

/* Returns whether it has reached the end of the table. */
static bool draft_routes(struct edits *edits)
{
	const struct rib_table *table = &edits->rib->table;
	size_t end = MIN(edits->slot + SLICE_SLOTS, table->slots.count);

	for (; edits->slot < end; edits->slot++) {
		const struct rib_entry *entry = &table->slots.items[edits->slot];

		for (const struct rib_route *route = entry->routes; route; route = route->next)
			if (route->source == RIB_MANUAL)
				draft(edits,
				      (struct edit){EDIT_ROUTE_ADD, entry->prefix, route->announce,
				                    route->group->gateways.items,
				                    route->group->gateways.count, route->metric,
				                    route->group->discard});
	}
	return end == table->slots.count || edits->rib->route_counts[RIB_MANUAL] == 0;
}

static int rewrite_slice(struct edits *edits, struct error *err)
{
	if (!journal_has_draft(&edits->journal)) {
		int rc = journal_begin_draft(&edits->journal, edits->instance, err);

		if (rc < 0)
			return rc;
		edits->slot = 0;
		edits->outdated = false;
		draft_links_and_deletions(edits);
	}
	return journal_flush_draft(&edits->journal, draft_routes(edits), err);
}

static void rewrite(struct edits *edits, uint64_t now_us)
{
	struct error err;

	if (rewrite_slice(edits, &err) < 0) {
		report_failure(edits, &err);
		edits->retry_at_us = now_us + RETRY_US;
	} else if (edits->warned && !journal_has_draft(&edits->journal)) {
		log_info("%s has every edit again", edits->journal.current.path);
		edits->warned = false;
	}
}

/* Restoring */

static void warn_of_loss(const struct error *err)
{
	log_warning("%s; earlier 'route' and 'link' commands are not restored", err->text);
}

void edits_resume(struct edits *edits)
{
	struct error err;
	int rc = journal_resume(&edits->journal, &err);

	edits->pending = rc == 0;
	if (rc < 0 && rc != -ENOENT)
		warn_of_loss(&err);
}

static void replay(struct edits *edits, struct reader in)
{
	size_t made = 0, skipped = 0;
	struct gateway_set gateways;
	struct reader record;
	struct edit edit;

	while (journal_read_record(&in, &record)) {
		if (edit_read(record, edits->interfaces, &edit, &gateways) &&
		    apply(edits, &edit, NULL) == 0)
			made++;
		else
			skipped++;
		/* Millions of routes take longer than systemd waits for a sign of life. */
		if ((made + skipped) % SLICE_SLOTS == 0)
			notify_watchdog(clock_now_us());
	}
	edits->deletions_due = true;
	edits->outdated |= skipped > 0;
	if (made > 0)
		log_info("restored the earlier run's 'route' and 'link' commands");
	if (skipped > 0)
		log_warning("%s: skipped %zu edits that this router cannot make",
		            edits->journal.current.path, skipped);
}

/* Returns 1 if the journal is of this braid-dp, and 0 if of another. */
static int restore(struct edits *edits, struct error *err)
{
	AUTO_FREE char *bytes = NULL;
	struct reader records;
	uint64_t instance;
	int rc = journal_load(&edits->journal, &bytes, &instance, &records, err);

	if (rc < 0)
		return rc;
	if (instance == edits->instance)
		replay(edits, records);
	return instance == edits->instance;
}

void edits_bind(struct edits *edits, uint64_t instance, uint64_t now_us)
{
	struct error err;
	int restored;

	if (edits->bound && edits->instance == instance)
		return;
	edits->bound = true;
	edits->instance = instance;
	restored = edits->pending ? restore(edits, &err) : 0;
	edits->pending = false;
	if (restored > 0)
		return;
	if (restored < 0)
		warn_of_loss(&err);
	/* All at once: a new braid-dp has no adjacencies yet, so no hello waits for this. */
	journal_close(&edits->journal);
	do
		rewrite(edits, now_us);
	while (journal_has_draft(&edits->journal));
}

void edits_run(struct edits *edits, bool file_is_in, uint64_t now_us)
{
	if (edits->deletions_due && file_is_in) {
		vec_foreach(deletion, &edits->deleted)
			rib_del(edits->rib, &deletion->prefix, RIB_FILE, deletion->metric);
		edits->deletions_due = false;
	}
	if (now_us >= edits_deadline(edits))
		rewrite(edits, now_us);
}

uint64_t edits_deadline(const struct edits *edits)
{
	const struct journal *journal = &edits->journal;
	bool is_good = journal_is_open(journal) && !journal_is_bloated(journal) &&
	               !journal_has_draft(journal) && !edits->outdated;

	return !edits->bound || is_good ? TIME_NEVER : edits->retry_at_us;
}
