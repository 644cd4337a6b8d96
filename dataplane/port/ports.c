#include "dataplane/port/ports.h"

#include "common/bytes.h"
#include "common/hash.h"
#include "dataplane/port/start.h"

#include <sys/eventfd.h>
#include <unistd.h>

struct port *ports_next(struct ports *ports, unsigned from)
{
	for (; from < ports->count; from++)
		if (ports->items[from].state != PORT_UNUSED)
			return &ports->items[from];
	return NULL;
}

struct port *ports_next_member(struct ports *ports, const struct port *bond, unsigned from)
{
	struct port *port = bond->lacp ? ports_next(ports, from) : NULL;

	while (port && (port->bond != bond || port->retired))
		port = ports_next(ports, port->index + 1U);
	return port;
}

unsigned ports_count_unused(struct ports *ports)
{
	unsigned count = PORTS_MAX;

	ports_foreach(port, ports)
		count--;
	return count;
}

struct port *ports_find(struct ports *ports, const struct device *device)
{
	ports_foreach(port, ports)
		if (!port->retired && !port->on_trial && device_is_same(port->device, device))
			return port;
	return NULL;
}

/* The same after every restart, and whichever members a bond has. */
static struct mac_addr made_up_mac(const struct config *config, const struct device *device)
{
	uint64_t hash = hash_bytes(device->name, strlen(device->name), 0);
	struct mac_addr mac = {{(uint8_t)(hash << 2 | RTE_ETHER_LOCAL_ADMIN_ADDR)}};

	store_uint(&mac.bytes[1], config->router.id, 4);
	mac.bytes[5] = (uint8_t)(hash >> 8);
	return mac;
}

static void make_bond(struct port *port)
{
	port->device_mac = port->mac;
	port->lacp = lacp_new(&port->mac);
	port->spread = xcalloc(1, sizeof(*port->spread));
	port->spread->seed = (uint32_t)hash_bytes(&port->mac, sizeof(port->mac), 0);
	for (unsigned i = 0; i < BOND_BUCKETS; i++)
		port->spread->members[i] = BOND_NO_MEMBER;
}

static struct port *add(struct ports *ports, const struct device *device, struct port *bond,
                        const char *refusal, bool on_trial)
{
	struct port *port = ports->items;

	while (port->state != PORT_UNUSED)
		port++;
	memset(&port->index, 0, sizeof(*port) - offsetof(struct port, index));
	port->index = (uint16_t)(port - ports->items);
	port->config = ports->config;
	port->device = xmemdup(device, sizeof(*device));
	port->pools = &ports->pools;
	port->on_trial = on_trial;
	port->refusal = refusal;
	port->bond = bond;
	port->member = bond ? lacp_member_new(bond->lacp) : NULL;
	port->node = ports->node;
	port->mtu = device->mtu;
	port->mac = made_up_mac(ports->config, device);
	pthread_mutex_init(&port->lock, NULL);
	pthread_mutex_init(&port->driver_lock, NULL);
	if (device->kind == DEVICE_BOND)
		make_bond(port);
	port->state = PORT_DOWN;
	ports->count = MAX(ports->count, port->index + 1U);
	return port;
}

struct port *ports_add(struct ports *ports, const struct device *device, struct port *bond,
                       const char *refusal)
{
	return add(ports, device, bond, refusal, false);
}

struct port *ports_add_trial(struct ports *ports, const struct device *device)
{
	return add(ports, device, NULL, NULL, true);
}

void ports_free(struct port *port)
{
	filters_free(&port->filters);
	vec_free(&port->statistics.extended);
	lacp_member_free(port->member);
	free(port->lacp);
	free(port->spread);
	free(port->device);
	pthread_mutex_destroy(&port->lock);
	pthread_mutex_destroy(&port->driver_lock);
	port->state = PORT_UNUSED;
}

int ports_open_one(const struct ports *ports, struct port *port, struct error *err)
{
	const char *refusal = port->refusal;
	int rc = refusal ? error_set(err, EPERM, "%s", refusal) : port_open(port, err);

	if (rc == -ENODEV)
		ports->check(ports->config, port->device, err);
	return rc;
}

/* What its rings take beyond the estimate. */
static unsigned further_buffers(const struct port *port)
{
	unsigned estimate = pool_ring_estimate(port->device, &port->config->dataplane);

	return MAX(port_ring_buffers(port), estimate) - estimate;
}

/* Fails with the cause of the last device, if none opens. */
static int open_all(struct ports *ports, uint64_t *nodes, unsigned *further, struct error *err)
{
	bool any = false;
	int rc = 0;

	ports_foreach(port, ports) {
		if (port->lacp)
			continue;
		rc = ports_open_one(ports, port, err);
		if (rc < 0) {
			rc = error_wrap(err, rc, "interface %s, device %s", port->device->user,
			                port->device->name);
			continue;
		}
		any = true;
		port->mac = port->device_mac;
		*nodes |= RTE_BIT64(port->node);
		*further += further_buffers(port);
	}
	return any ? 0 : rc;
}

int ports_open(struct ports *ports, const struct devices *devices, struct error *err)
{
	struct port *bond = NULL;
	unsigned further = 0;
	uint64_t nodes = 0;

	ports->news_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	for (unsigned i = 0; i < devices->count; i++) {
		const struct device *device = &devices->items[i];
		struct port *port = ports_add(ports, device, *device->bond ? bond : NULL, NULL);

		bond = port_home(port);
	}
	return open_all(ports, &nodes, &further, err)
	               ?: pools_open(&ports->pools, ports->config, devices, nodes, further, err);
}

void ports_close(struct ports *ports)
{
	keeper_stop(ports->keeper);
	ports_foreach(port, ports) {
		overflow_unwatch(port->overflow);
		if (!port->lacp)
			port_close(port);
	}
	ports_foreach(port, ports) {
		port_close(port);
		ports_free(port);
	}
	pools_close(&ports->pools);
	close(ports->news_fd);
}
