/*
 * Preloaded into braid-dp beside real drivers, it has every port ask for a reset whenever the file
 * $BRAID_RESET_FILE appears. No device that QEMU emulates ever asks for one.
 */
#include <dlfcn.h>
#include <pthread.h>
#include <rte_ethdev.h>
#include <unistd.h>

#define POLL_US 100000

static struct {
	_Atomic rte_eth_dev_cb_fn call;
	void *context;
} listeners[RTE_MAX_ETHPORTS];

static void *watch(void *path)
{
	while (usleep(POLL_US) == 0) {
		bool due = unlink(path) == 0;

		for (uint16_t id = 0; id < RTE_MAX_ETHPORTS && due; id++)
			if (listeners[id].call)
				listeners[id].call(id, RTE_ETH_EVENT_INTR_RESET,
				                   listeners[id].context, NULL);
	}
	return NULL;
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): they are DPDK's */
int rte_eth_dev_callback_register(uint16_t id, enum rte_eth_event_type event,
                                  rte_eth_dev_cb_fn call, void *context)
{
	static pthread_t thread;
	__typeof__(&rte_eth_dev_callback_register) real = dlsym(RTLD_NEXT, __func__);

	if (event == RTE_ETH_EVENT_INTR_RESET) {
		listeners[id].context = context;
		listeners[id].call = call;
	}
	if (!thread)
		RTE_VERIFY(pthread_create(&thread, NULL, watch, getenv("BRAID_RESET_FILE")) == 0);
	return real(id, event, call, context);
}
