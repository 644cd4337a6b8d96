#include "dataplane/stack/options.h"

#include <netinet/ip.h>
#include <time.h>

#define AT_TIMESTAMP_FLAGS 3 /* the top half counts the routers that found no room */
#define ONE_OVERFLOW 0x10
#define DAY_S 86400

/* The offset of the first option at or after `at` that is not padding, or 0 at the end. */
static size_t skip_padding(const uint8_t *ip, size_t at)
{
	while (at < ip4_header_length(ip) && ip[at] == IPOPT_NOP)
		at++;
	return at < ip4_header_length(ip) && ip[at] != IPOPT_EOL ? at : 0;
}

#define option_foreach(at, ip)                                                                     \
	for (size_t(at) = skip_padding(ip, IP4_HEADER); (at);                                      \
	     (at) = skip_padding(ip, (at) + (ip)[(at) + IPOPT_OLEN]))

static bool is_record(const uint8_t *option)
{
	return *option == IPOPT_RR || *option == IPOPT_TS;
}

static bool is_full(const uint8_t *record)
{
	return record[IPOPT_OFFSET] > record[IPOPT_OLEN];
}

/* The bytes that one router adds, or 0 for an unknown kind of timestamp. */
static unsigned slot_size(const uint8_t *record)
{
	if (*record == IPOPT_RR)
		return 4;
	switch (record[AT_TIMESTAMP_FLAGS] & 15) {
	case IPOPT_TS_TSONLY:
		return 4;
	case IPOPT_TS_TSANDADDR:
	case IPOPT_TS_PRESPEC:
		return 8;
	default:
		return 0;
	}
}

/* The offset of the wrong field within the option, or 0. */
static size_t check_record(const uint8_t *record)
{
	unsigned fixed = *record == IPOPT_RR ? 3 : 4;

	if (record[IPOPT_OLEN] < fixed)
		return IPOPT_OLEN;
	if (record[IPOPT_OFFSET] <= fixed)
		return IPOPT_OFFSET;
	if (!slot_size(record))
		return AT_TIMESTAMP_FLAGS;
	if (!is_full(record))
		return record[IPOPT_OFFSET] - 1 + slot_size(record) > record[IPOPT_OLEN]
		               ? IPOPT_OFFSET
		               : 0;
	return *record == IPOPT_TS && record[AT_TIMESTAMP_FLAGS] >> 4 == 15 ? AT_TIMESTAMP_FLAGS
	                                                                    : 0;
}

struct fault options_check(const uint8_t *ip)
{
	option_foreach(at, ip) {
		const uint8_t *option = ip + at;
		size_t left = ip4_header_length(ip) - at;

		if (left < 2 || option[IPOPT_OLEN] < 2 || option[IPOPT_OLEN] > left)
			return (struct fault){FAULT_BAD_FIELD, at};
		if (*option == IPOPT_LSRR || *option == IPOPT_SSRR)
			return (struct fault){FAULT_SOURCE_ROUTE, 0};
		if (is_record(option) && check_record(option))
			return (struct fault){FAULT_BAD_FIELD, at + check_record(option)};
	}
	return (struct fault){FAULT_NONE, 0};
}

static uint32_t milliseconds_since_midnight(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return (uint32_t)(now.tv_sec % DAY_S * 1000 + now.tv_nsec / 1000000);
}

static void stamp_record(uint8_t *record, const struct ip_addr *address)
{
	bool timed = *record == IPOPT_TS;

	if (is_full(record)) {
		if (timed)
			record[AT_TIMESTAMP_FLAGS] += ONE_OVERFLOW;
		return;
	}

	uint8_t *slot = record + record[IPOPT_OFFSET] - 1;

	if (timed && (record[AT_TIMESTAMP_FLAGS] & 15) == IPOPT_TS_PRESPEC &&
	    memcmp(slot, address->bytes, 4) != 0)
		return;
	memcpy(slot, address->bytes, 4);
	if (timed) /* the time ends the slot, or is all of it */
		store_uint(slot + slot_size(record) - 4, milliseconds_since_midnight(), 4);
	record[IPOPT_OFFSET] += slot_size(record);
}

void options_stamp(uint8_t *ip, const struct ip_addr *address)
{
	option_foreach(at, ip)
		if (is_record(ip + at))
			stamp_record(ip + at, address);
}

size_t options_copy(uint8_t out[IP4_MAX_OPTIONS], const uint8_t *ip, enum options_use use)
{
	struct writer writer = writer_over(out, IP4_MAX_OPTIONS);

	option_foreach(at, ip)
		if (use == OPTIONS_FOR_ECHO_REPLY ? is_record(ip + at) : IPOPT_COPIED(ip[at]))
			write_bytes(&writer, ip + at, ip[at + IPOPT_OLEN]);
	while (writer.length % 4)
		write_u8(&writer, IPOPT_EOL);
	return writer.length;
}
