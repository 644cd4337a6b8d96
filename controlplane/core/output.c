/* Frames and events on their way to the driver. */
#include <stdarg.h>
#include <stdio.h>

#include "controlplane/core/state.h"

#define WARNING_INTERVAL_US (10 * SECOND_US)

struct writer output_begin_frame(const struct router *router, uint8_t buffer[ROUTER_FRAME_MAX],
                                 uint16_t interface, enum frame_type type, uint64_t counter)
{
	size_t mtu = router_interface(router, interface)->config.mtu;
	struct frame header = {.type = type, .sender = router->id, .counter = counter};

	return frame_begin(buffer, CLAMP(mtu, ROUTER_MTU_MIN, ROUTER_FRAME_MAX), &header);
}

void output_frame(struct router *router, struct writer *out, struct router_frame frame)
{
	frame_seal(out, authenticator_signer(&router->keys, router->now_us));
	frame.data = out->data;
	frame.length = out->length;
	router->counters.frames_sent++;
	router->counters.bytes_sent += frame.length;
	router->counters.retransmissions += frame.retransmission;
	if (frame.kinds == 1U << TRAFFIC_HELLO || frame.kinds == 1U << TRAFFIC_ACK) {
		enum traffic_kind kind = __builtin_ctz(frame.kinds);

		router->counters.messages[kind]++;
		router->counters.message_bytes[kind] += frame.length;
	}
	router->callbacks.send(router->context, &frame);
}

void output_event(struct router *router, struct router_event event)
{
	if (router->callbacks.event)
		router->callbacks.event(router->context, &event);
}

void output_interface_warning(struct router *router, enum warning warning, uint16_t interface,
                              const char *format, ...)
{
	char text[256];
	va_list arguments;

	if (router->now_us < router->quiet_until_us[warning])
		return;
	router->quiet_until_us[warning] = router->now_us + WARNING_INTERVAL_US;
	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	output_event(router, (struct router_event){ROUTER_WARNING, interface, .reason = text});
}

void output_synchronized(struct router *router)
{
	if (router->phase != PHASE_FIRST_ROUTES)
		return;
	router->phase = PHASE_SYNCHRONIZED;
	if (router->kept_routes)
		router_greet(router); /* the neighbours hold the algorithm until they hear of it */
	output_event(router, (struct router_event){.type = ROUTER_SYNCHRONIZED,
	                                           .reason = "the first routes are complete"});
}
