#include "dataplane/stack/watch.h"

#include "common/clock.h"
#include "dataplane/stack/state.h"

#define POLL_US (100 * MILLISECOND_US)
#define PAUSE_PER_WATCH_US 10 /* between rounds, so that many watches cannot fill the thread */
#define PENALTY_MAX 4
#define FORGIVING_HOLD_DOWNS 30 /* as long as these, without a failure, halves the hold-down */
#define STATISTICS_US SECOND_US

static GHashTableIter all_watches(const struct stack *stack)
{
	GHashTableIter all;

	g_hash_table_iter_init(&all, stack->watches.by_key);
	return all;
}

static struct watch *next_watch(GHashTableIter *all)
{
	void *watch;

	return g_hash_table_iter_next(all, NULL, &watch) ? watch : NULL;
}

static bool has_checks(const struct watch *watch)
{
	return watch->settings.checks[0].family != IP_NONE;
}

static void report_now(struct stack *stack, struct watch *watch)
{
	watch->report_us = 0;
	stack->watches.unreported = true;
}

static void enter(struct stack *stack, struct watch *watch, enum gateway_state state)
{
	watch->state = state;
	watch->since_us = stack->now_us;
	fib_watch_set_failed(stack->fib, watch->settings.key, !gateway_state_works(state));
	report_now(stack, watch);
}

/* The first failure after a quiet time leaves a penalty of 1, which is one plain hold-down. */
static void add_penalty(const struct stack *stack, struct watch *watch)
{
	uint64_t forgiving_us = FORGIVING_HOLD_DOWNS * MAX(watch->settings.hold_down_us, 1);
	uint64_t forgiven = (stack->now_us - watch->since_us) / forgiving_us;

	watch->penalty = MIN(watch->penalty - MIN(forgiven, watch->penalty), PENALTY_MAX) + 1;
}

static uint64_t hold_down_us(const struct watch *watch)
{
	return has_checks(watch) ? watch->settings.hold_down_us << (MAX(watch->penalty, 1) - 1) : 0;
}

static void fail(struct stack *stack, struct watch *watch, enum gateway_fault fault)
{
	if (watch->state == GATEWAY_FAILED && watch->fault == fault)
		return;
	if (watch->state == GATEWAY_UP)
		add_penalty(stack, watch);
	watch->failures += gateway_state_works(watch->state);
	watch->fault = fault;
	enter(stack, watch, GATEWAY_FAILED);
}

/* `answered_us` is the latest sign of life, so that a hold-down ends only on a fresh one. */
static void recover(struct stack *stack, struct watch *watch, uint64_t answered_us)
{
	if (watch->state == GATEWAY_FAILED && hold_down_us(watch) > 0)
		enter(stack, watch, GATEWAY_HELD);
	else if (watch->state == GATEWAY_HELD ? answered_us >= watch->since_us + hold_down_us(watch)
	                                      : watch->state != GATEWAY_UP)
		enter(stack, watch, GATEWAY_UP);
}

/* Returns when it is next due. */
static uint64_t run(struct stack *stack, struct watch *watch)
{
	const struct channel_watch *settings = &watch->settings;
	struct link *link = &stack->links[settings->interface];
	enum verdict neighbor, beyond = VERDICT_ANSWERS;
	struct mac_addr mac;

	if (!link->up)
		return TIME_NEVER;
	neighbor = neighbor_watch(stack, link, &settings->gateway, settings->arp_interval_us, &mac);
	if (has_checks(watch))
		beyond =
			check_run(stack, &watch->check, settings, &mac, watch->state == GATEWAY_UP);

	if (neighbor == VERDICT_SILENT)
		fail(stack, watch, GATEWAY_UNRESOLVED);
	else if (beyond == VERDICT_SILENT)
		fail(stack, watch, mac_is_zero(&mac) ? GATEWAY_UNRESOLVED : GATEWAY_UNCHECKED);
	else if (beyond == VERDICT_ANSWERS && has_checks(watch))
		recover(stack, watch, watch->check.heard_us);
	else if (beyond == VERDICT_ANSWERS && neighbor == VERDICT_ANSWERS)
		recover(stack, watch, stack->now_us);
	return has_checks(watch) ? watch->check.due_us : TIME_NEVER;
}

static uint64_t earliest_round_us(const struct watch_table *table)
{
	return table->ran_us + (uint64_t)g_hash_table_size(table->by_key) * PAUSE_PER_WATCH_US;
}

void watch_wake(struct stack *stack)
{
	stack->watches.due_us = earliest_round_us(&stack->watches);
}

uint64_t watch_tick(struct stack *stack)
{
	struct watch_table *table = &stack->watches;
	uint64_t due_us = stack->now_us + POLL_US;
	GHashTableIter all = all_watches(stack);

	if (stack->now_us < table->due_us)
		return table->due_us;
	for (struct watch *watch; (watch = next_watch(&all));) {
		uint64_t next_us = run(stack, watch);

		due_us = MIN(due_us, next_us);
		table->unreported |= watch->report_us <= stack->now_us;
	}
	table->ran_us = stack->now_us;
	table->due_us = MAX(due_us, earliest_round_us(table));
	return table->due_us;
}

/* What lay beyond the link may not return with it: a modem has a carrier before it has a line. */
void watch_link_down(struct stack *stack, uint16_t interface)
{
	GHashTableIter all = all_watches(stack);

	for (struct watch *watch; (watch = next_watch(&all));) {
		if (watch->settings.interface != interface)
			continue;
		check_restart(stack, &watch->check);
		if (watch->state != GATEWAY_PENDING)
			fail(stack, watch, GATEWAY_NO_LINK);
	}
}

bool watch_take_reply(struct stack *stack, const struct packet *packet)
{
	uint64_t key = check_reply_key(packet);
	struct watch *watch = g_hash_table_lookup(stack->watches.by_key, &key);

	if (!watch || !check_take_reply(stack, &watch->check, &watch->settings, packet))
		return false;
	if (watch->state != GATEWAY_UP)
		watch_wake(stack);
	return true;
}

int stack_watch_set(struct stack *stack, const struct channel_watch *settings)
{
	struct watch *watch = g_hash_table_lookup(stack->watches.by_key, &settings->key);
	bool fresh = !watch;

	if (settings->interface >= stack->n_links)
		return -ENODEV;
	if (fresh) {
		watch = xcalloc(1, sizeof(*watch));
		watch->since_us = stack->now_us;
		check_restart(stack, &watch->check);
	}
	watch->settings = *settings;
	watch->stale = false;
	if (fresh)
		g_hash_table_insert(stack->watches.by_key, &watch->settings.key, watch);
	if (fresh && settings->fault)
		fail(stack, watch, settings->fault);
	report_now(stack, watch);
	watch_wake(stack);
	return 0;
}

void stack_watch_del(struct stack *stack, uint64_t key)
{
	fib_watch_set_failed(stack->fib, key, false);
	g_hash_table_remove(stack->watches.by_key, &key);
}

void stack_watches_mark(struct stack *stack)
{
	GHashTableIter all = all_watches(stack);

	for (struct watch *watch; (watch = next_watch(&all));)
		watch->stale = true;
}

void stack_watches_sweep(struct stack *stack)
{
	GHashTableIter all = all_watches(stack);

	for (struct watch *watch; (watch = next_watch(&all));) {
		if (!watch->stale)
			continue;
		fib_watch_set_failed(stack->fib, watch->settings.key, false);
		g_hash_table_iter_remove(&all);
	}
}

static struct channel_gateway describe(const struct stack *stack, const struct watch *watch)
{
	struct channel_gateway report = {
		.key = watch->settings.key,
		.age_us = stack->now_us - watch->since_us,
		.hold_down_us = hold_down_us(watch),
		.failures = watch->failures,
		.state = watch->state,
		.fault = watch->fault,
	};

	for (size_t i = 0; i < ARRAY_SIZE(report.checks); i++)
		report.checks[i] = check_describe(stack, &watch->check, &watch->settings, i);
	return report;
}

void stack_watches_report(struct stack *stack, stack_watch_reporter *send, void *context)
{
	GHashTableIter all = all_watches(stack);

	if (!stack->watches.unreported)
		return;
	for (struct watch *watch; (watch = next_watch(&all));) {
		if (watch->report_us > stack->now_us)
			continue;

		struct channel_gateway report = describe(stack, watch);

		if (!send(context, &report))
			return;
		watch->report_us = has_checks(watch) ? stack->now_us + STATISTICS_US : TIME_NEVER;
	}
	stack->watches.unreported = false;
}

void watch_table_init(struct stack *stack)
{
	stack->watches.by_key = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, free);
}

void watch_table_free(struct stack *stack)
{
	g_hash_table_destroy(stack->watches.by_key);
}
