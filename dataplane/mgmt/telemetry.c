#include "dataplane/compat.h"
#include "dataplane/mgmt/state.h"

#include <pthread.h>

/* The management thread holds the lock but while it waits, so a reader sees it between turns. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct mgmt *offered;

struct selection {
	struct rte_tel_data *reply;
	uint16_t interface;
};

void telemetry_offer(struct mgmt *mgmt)
{
	offered = mgmt;
	pthread_mutex_unlock(&lock);
}

void telemetry_withdraw(void)
{
	pthread_mutex_lock(&lock);
}

static void add_counter(void *context, uint16_t interface, const char *name, uint64_t value,
                        bool gauge UNUSED)
{
	const struct selection *selection = context;

	if (interface == selection->interface)
		rte_tel_data_add_dict_uint(selection->reply, name, value);
}

static int find_number(const char *name)
{
	interfaces_foreach(interface, offered)
		if (strcasecmp(interface->name, name) == 0)
			return interface->number;
	return -ENOENT;
}

static int list_counters(const char *name, struct rte_tel_data *reply)
{
	int interface = name && *name ? find_number(name) : CHANNEL_NO_INTERFACE;

	if (interface < 0)
		return interface;
	rte_tel_data_start_dict(reply);
	counters_walk(offered, add_counter, &(struct selection){reply, (uint16_t)interface});
	return 0;
}

static int list_interfaces(struct rte_tel_data *reply)
{
	rte_tel_data_start_array(reply, RTE_TEL_STRING_VAL);
	interfaces_foreach(interface, offered)
		rte_tel_data_add_array_string(reply, interface->name);
	return 0;
}

static int on_command(const char *command, const char *parameter, struct rte_tel_data *reply)
{
	int rc = -ESHUTDOWN;

	pthread_mutex_lock(&lock);
	if (offered)
		rc = strcmp(command, "/braid/counters") == 0 ? list_counters(parameter, reply)
		                                             : list_interfaces(reply);
	pthread_mutex_unlock(&lock);
	return rc;
}

void telemetry_register(void)
{
	telemetry_withdraw();
	rte_telemetry_register_cmd("/braid/counters", on_command,
	                           "The router's counters, or an interface's. Parameters: name");
	rte_telemetry_register_cmd("/braid/interfaces", on_command,
	                           "The names of the interfaces. Takes no parameters");
}
