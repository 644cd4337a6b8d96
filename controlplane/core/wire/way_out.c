#include "controlplane/core/wire/way_out.h"

#include "common/units.h"

#define FLAG_DRAINED 1
#define SCOPE_SHIFT 1
#define SCOPE_MASK 3

void way_out_write(struct writer *out, const struct way_out *way)
{
	write_u8(out, (way->drained ? FLAG_DRAINED : 0) | way->scope << SCOPE_SHIFT);
	write_varint(out, way->metric);
	write_varint(out, MIN(way->bandwidth, BANDWIDTH_MAX));
	write_varint(out, way->cost);
	write_u8(out, way->gateway_count);
	for (unsigned i = 0; i < way->gateway_count; i++) {
		write_u32(out, way->gateways[i].name);
		write_varint(out, MIN(way->gateways[i].bandwidth, BANDWIDTH_MAX));
	}
}

bool way_out_read(struct reader *in, struct way_out *way)
{
	uint8_t flags = read_u8(in);

	*way = (struct way_out){.drained = flags & FLAG_DRAINED,
	                        .scope = MIN(flags >> SCOPE_SHIFT & SCOPE_MASK, SCOPE_ALL)};
	way->metric = (uint32_t)read_varint(in);
	way->bandwidth = read_varint(in);
	way->cost = (uint32_t)read_varint(in);
	way->gateway_count = read_u8(in);
	if (way->bandwidth > BANDWIDTH_MAX || way->gateway_count > WAY_OUT_GATEWAYS_MAX)
		return false;
	for (struct way_out_gateway *each = way->gateways;
	     each < way->gateways + way->gateway_count; each++) {
		each->name = read_u32(in);
		each->bandwidth = read_varint(in);
		if (!each->name || !each->bandwidth || each->bandwidth > BANDWIDTH_MAX)
			return false;
	}
	return !in->failed;
}
