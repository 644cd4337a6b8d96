/*
 * Any frame, through both builds of the forwarding path, which must agree. The first byte picks the
 * port and whether to mend the IPv4 checksum; the second, the size of the portable path's segments.
 */
#include "tests/unit/forward/rig.h"

#define CONTROL_BYTES 2
#define COPIES 2

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct rig rig;
	static struct frame frames[COPIES];
	static struct outcome outcomes[COPIES];

	if (size < CONTROL_BYTES || size - CONTROL_BYTES > FRAME_MAX - VLAN_TAG)
		return 0;
	if (!rig.fib)
		rig_start(&rig);

	frames[0] = (struct frame){.length = size - CONTROL_BYTES};
	memcpy(frames[0].bytes, data + CONTROL_BYTES, frames[0].length);
	if (data[0] & 2)
		frame_fix_checksum(&frames[0]);
	frames[1] = frames[0];
	rig_send(&rig, data[0] & 1, frames, COPIES, data[1] ?: FRAME_MAX, outcomes);
	REQUIRE(frame_equal(&outcomes[0].frame, &outcomes[1].frame));
	return 0;
}
