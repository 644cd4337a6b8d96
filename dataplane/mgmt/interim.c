/*
 * Linux takes milliseconds over each change to a twin, so one batch from braid-cp may take seconds.
 * Between its steps, this serves all that the other links need.
 */
#include "common/clock.h"
#include "common/notify.h"
#include "dataplane/mgmt/state.h"

#include <unistd.h>

#define PAUSE_US (MILLISECOND_US / 2)
#define EXCEPTION_BURSTS 8
#define CLOSERS 8 /* they mostly wait, and can do so together */

void interim_serve(struct mgmt *mgmt)
{
	uint64_t now_us = clock_now_us();

	if (!mgmt->server || now_us < mgmt->now_us + PAUSE_US)
		return;
	mgmt->now_us = now_us;
	carrier_receive(&mgmt->carrier);
	carrier_poll(&mgmt->carrier, now_us);
	frames_receive_protocol(mgmt);
	bonds_turn(mgmt);
	probes_tick(&mgmt->probes, now_us);
	report_links(mgmt);
	channel_server_run_urgent(mgmt->server);
	for (int i = 0; i < EXCEPTION_BURSTS && frames_receive_exceptions(mgmt); i++)
		continue;
	stack_twin_poll(mgmt->stack);
	stack_tick(mgmt->stack, now_us);
	notify_watchdog(now_us);
}

struct closing {
	const int *fds;
	size_t count;
	atomic_size_t next;
};

static void *close_some(void *argument)
{
	struct closing *closing = argument;

	for (size_t i; (i = closing->next++) < closing->count;)
		close(closing->fds[i]);
	return NULL;
}

void interim_close(struct mgmt *mgmt, const int *fds, size_t count)
{
	struct closing closing = {fds, count};
	pthread_t threads[CLOSERS];
	size_t n_threads = 0;

	while (n_threads < MIN(count, CLOSERS) &&
	       pthread_create(&threads[n_threads], NULL, close_some, &closing) == 0)
		n_threads++;
	for (size_t i = 0; i < n_threads; i++)
		while (pthread_tryjoin_np(threads[i], NULL) == EBUSY) {
			usleep(PAUSE_US);
			interim_serve(mgmt);
		}
	close_some(&closing); /* if there was no thread to be had */
}
