/* Feeds probes to a session, with and without a key, and lets time pass. */
#include "dataplane/mgmt/probe.h"
#include "common/bytes.h"

#include <assert.h>

static void ignore_probe(void *context UNUSED, const struct probe_session *session UNUSED,
                         const uint8_t *payload UNUSED, size_t size UNUSED)
{
}

static void check_change(void *context, const struct probe_session *session,
                         const char *reason UNUSED)
{
	const struct probes *probes = context;

	assert(!session->alive || (!session->failed && !probes->keys.ring.count));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct mac_addr own = {{2, 0, 0, 0, 0, 1}};
	const struct channel_probe settings = {10000, 0, {{2, 0, 0, 0, 0, 2}}, 3};
	struct probes probes = {{ignore_probe, check_change}, &probes, &own};
	struct reader in = reader_over(data, size);
	uint64_t now_us = 1;

	probes.keys.ring.count = read_u8(&in) & 1;
	probes_set(&probes, &settings, now_us);
	while (in.left) {
		now_us += read_u16(&in);

		struct reader frame = read_nested(&in, read_u8(&in));

		probes.sessions.items[0].nonce = 1; /* which a fuzzer can guess */
		probes_receive(&probes, 0, &settings.peer, frame.next, frame.left, now_us);
		assert(probes_tick(&probes, now_us) > now_us);
	}
	probes_free(&probes);
	return 0;
}
