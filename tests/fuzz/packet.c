/*
 * Any frame, through both builds of the forwarding path, which must agree: in a burst of its like,
 * and among frames of either family with and without a tag. The first byte picks the port, whether
 * to mend the IPv4 checksum and whether to add a tag; the second, the size of the segments that the
 * portable path gets.
 */
#include "tests/unit/forward/rig.h"

#define CONTROL_BYTES 2
#define COPIES 2
#define OTHERS 2

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct rig rig;
	static struct frame frames[COPIES + OTHERS];
	static struct outcome alone[COPIES], among_others[COPIES + OTHERS];

	if (size < CONTROL_BYTES || size - CONTROL_BYTES > FRAME_MAX - 2 * VLAN_TAG)
		return 0;
	if (!rig.fib) {
		rig_start(&rig);
		frames[COPIES] = frame_udp("10.0.0.7", "40.0.0.1", 26);
		frames[COPIES + 1] = frame_tagged(frame_udp("2001:db8::7", "2001:db8:40::1", 8), 0);
	}

	frames[0] = (struct frame){.length = size - CONTROL_BYTES};
	memcpy(frames[0].bytes, data + CONTROL_BYTES, frames[0].length);
	if (data[0] & 2)
		frame_fix_checksum(&frames[0]);
	if (data[0] & 4 && frames[0].length >= ETH_TYPE)
		frames[0] = frame_tagged(frames[0], data[0] & 1 ? RIG_VLAN : 0);
	frames[1] = frames[0];
	rig_send(&rig, data[0] & 1, frames, COPIES, data[1] ?: FRAME_MAX, alone);
	rig_send(&rig, data[0] & 1, frames, COPIES + OTHERS, FRAME_MAX, among_others);
	REQUIRE(frame_equal(&alone[0].frame, &alone[1].frame));
	REQUIRE(frame_equal(&alone[0].frame, &among_others[1].frame));
	return 0;
}
