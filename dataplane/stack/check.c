#include "dataplane/stack/check.h"

#include "common/clock.h"
#include "dataplane/stack/output.h"
#include "dataplane/stack/state.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

/* A ping's payload: the magic number, the watch's key, its secret, and the time. */
#define PING_LENGTH (ICMP_HEADER + 32)

#define HURRY 4          /* times as many pings, once a reply is overdue */
#define UNANSWERED_MIN 3 /* or a stall of this thread would pass for silence */
#define EXCUSED_MAX 10   /* timeouts, that an overflowing receive queue may be blamed for */
#define ROUNDS_PER_IDENTIFIER 8

void check_restart(struct stack *stack, struct check *check)
{
	check->secret = rng_next(&stack->rng);
	check->heard_us = check->started_us = check->sent_us = 0;
	check->unanswered = 0;
	memset(check->replied_us, 0, sizeof(check->replied_us));
}

/* An address in the gateway's own subnet is the one that it is surest to route back. */
static struct ip_addr source_for(const struct stack *stack, const struct channel_watch *settings,
                                 const struct ip_addr *target)
{
	const struct ip_addr *gateway = &settings->gateway;
	bool alike = gateway->family == target->family && !ip_addr_is_scoped(gateway) &&
	             !ip_addr_is_scoped(target);

	return link_source(stack, &stack->links[settings->interface], alike ? gateway : target);
}

static void ping(struct stack *stack, struct check *check, const struct channel_watch *settings,
                 const struct ip_addr *target, const struct mac_addr *mac)
{
	struct packet_header header = {
		.source = source_for(stack, settings, target),
		.destination = *target,
		.protocol = icmp_protocol(target),
		.ttl = DEFAULT_TTL,
		.id = (uint16_t)rng_next(&stack->rng),
	};
	uint8_t message[PING_LENGTH];
	struct writer out = writer_over(message, sizeof(message));

	write_u8(&out, target->family == IP_V4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST);
	write_u8(&out, 0);
	write_u16(&out, 0);
	write_u16(&out, check->identifier);
	write_u16(&out, check->sequence);
	write_u64(&out, CHECK_MAGIC);
	write_u64(&out, settings->key);
	write_u64(&out, check->secret);
	write_u64(&out, stack->now_us);
	output_on_link(stack, &stack->links[settings->interface], mac, &header,
	               (struct span){message, out.length});
}

static void send_round(struct stack *stack, struct check *check,
                       const struct channel_watch *settings, const struct mac_addr *mac)
{
	/* A NAT on the way may keep a stale mapping for as long as one identifier is in use. */
	if (!check->sent_us ||
	    check->unanswered % ROUNDS_PER_IDENTIFIER == ROUNDS_PER_IDENTIFIER - 1)
		check->identifier = (uint16_t)rng_next(&stack->rng);
	check->sequence++;
	for (size_t i = 0; i < CHANNEL_MAX_CHECKS && settings->checks[i].family; i++) {
		ping(stack, check, settings, &settings->checks[i], mac);
		check->statistics[i].sent++;
	}
	check->sent_us = stack->now_us;
	check->unanswered++;
}

/* So a path that loses a packet now and then has many more tries before the timeout. */
static uint64_t next_round_us(const struct check *check, const struct channel_watch *settings,
                              bool in_use)
{
	uint64_t regular_us = check->sent_us + settings->interval_us;
	uint64_t overdue_us = check->heard_us + settings->interval_us * 3 / 2;

	if (!check->sent_us)
		return 0;
	if (!in_use)
		return regular_us;
	return MIN(regular_us, MAX(overdue_us, check->sent_us + settings->interval_us / HURRY));
}

static enum verdict judge(struct stack *stack, const struct check *check,
                          const struct channel_watch *settings, bool can_send, bool in_use)
{
	uint64_t silence_us = stack->now_us - MAX(check->heard_us, check->started_us);
	bool excused = in_use && silence_us > settings->interval_us * 3 / 2 &&
	               silence_us < EXCUSED_MAX * settings->timeout_us &&
	               stack_is_overflowing(stack, settings->interface);

	if (silence_us < settings->timeout_us)
		return check->heard_us ? VERDICT_ANSWERS : VERDICT_UNSURE;
	if (excused || (can_send && check->unanswered < UNANSWERED_MIN))
		return VERDICT_UNSURE;
	return VERDICT_SILENT;
}

enum verdict check_run(struct stack *stack, struct check *check,
                       const struct channel_watch *settings, const struct mac_addr *mac,
                       bool in_use)
{
	bool can_send = !mac_is_zero(mac);

	if (!check->started_us)
		check->started_us = stack->now_us;
	if (can_send && stack->now_us >= next_round_us(check, settings, in_use))
		send_round(stack, check, settings, mac);
	check->due_us = can_send ? next_round_us(check, settings, in_use) : TIME_NEVER;
	return judge(stack, check, settings, can_send, in_use);
}

uint64_t check_reply_key(const struct packet *packet)
{
	struct reader in = reader_over(packet->payload.data, packet->payload.length);

	if (packet_icmp_type(packet) !=
	    (packet_is_ipv4(packet) ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY))
		return 0;
	read_span(&in, ICMP_HEADER);
	return read_u64(&in) == CHECK_MAGIC ? read_u64(&in) : 0;
}

bool check_take_reply(struct stack *stack, struct check *check,
                      const struct channel_watch *settings, const struct packet *packet)
{
	struct reader in = reader_over(packet->payload.data, packet->payload.length);
	uint64_t secret, sent_us;

	read_span(&in, ICMP_HEADER + 2 * sizeof(uint64_t));
	secret = read_u64(&in);
	sent_us = read_u64(&in);
	if (in.failed || secret != check->secret || !packet_checksum_valid(packet) ||
	    stack->now_us - sent_us > settings->timeout_us)
		return false;
	for (size_t i = 0; i < CHANNEL_MAX_CHECKS; i++) {
		if (!ip_addr_equal(&settings->checks[i], &packet->source))
			continue;
		check->statistics[i].received++;
		check->statistics[i].round_trip_us = stack->now_us - sent_us;
		check->heard_us = check->replied_us[i] = stack->now_us;
		check->unanswered = 0;
		return true;
	}
	return false;
}

struct channel_check check_describe(const struct stack *stack, const struct check *check,
                                    const struct channel_watch *settings, size_t index)
{
	struct channel_check report = check->statistics[index];

	if (settings->checks[index].family)
		report.source = source_for(stack, settings, &settings->checks[index]);
	report.answers = check->replied_us[index] &&
	                 stack->now_us - check->replied_us[index] < settings->timeout_us;
	return report;
}
