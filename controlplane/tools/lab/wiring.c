#include "controlplane/tools/lab/wiring.h"

#include <glib.h>
#include <inttypes.h>
#include <signal.h>
#include <unistd.h>

#include "common/clock.h"
#include "controlplane/tools/lab/netns.h"

#define PROTOCOL_ETHERTYPE "0x88b5"
#define ETHERNET_OVERHEAD 18
#define BURST_US 2000  /* what a shaper may send at once after a pause */
#define QUEUE_US 20000 /* what it holds before it drops */
#define QUEUE_BYTES_MAX (4 << 20)
#define STOP_PATIENCE_US (10 * SECOND_US)

/*
 * Linux holds back a veth's carrier events for up to a second if both its ends have the same
 * interface index, so the wire's ends are numbered above any router's.
 */
#define WIRE_INDEX_BASE 100000

struct namespace_list VEC_OF(struct lab_text);

static struct namespace_list list_namespaces(const struct lab *lab)
{
	struct namespace_list names = {0};

	vec_push(&names, lab_wire_namespace(lab));
	for (uint32_t i = 0; i < lab->topology.router_count; i++) {
		vec_push(&names, lab_router_namespace(lab, i));
		vec_push(&names, lab_host_namespace(lab, i));
	}
	return names;
}

int wiring_check_unused(const struct lab *lab, struct error *err)
{
	struct namespace_list names = list_namespaces(lab);
	int rc = 0;

	vec_foreach(name, &names)
		if (netns_exists(name->text))
			rc = error_set(err, EEXIST,
			               "the namespace %s exists: take the lab '%s' down, or choose "
			               "another with --name",
			               name->text, lab->name);
	vec_free(&names);
	return rc;
}

static int add_namespaces(const struct lab *lab, struct error *err)
{
	struct namespace_list names = list_namespaces(lab);
	g_autoptr(GString) lines = g_string_new("");

	vec_foreach(name, &names)
		g_string_append_printf(lines, "netns add %s\n", name->text);
	vec_free(&names);
	return netns_batch(NULL, "ip", lines->str, err);
}

/* Only Braid and the hosts may speak or forward: the kernel must not, on devices made from now. */
static int silence_kernel(const char *namespace, struct error *err)
{
	static const char *const settings[][2] = {
		{"net/ipv4/ip_forward", "0"},
		{"net/ipv6/conf/default/disable_ipv6", "1"},
		{"net/bridge/bridge-nf-call-iptables", "0"},
		{"net/bridge/bridge-nf-call-ip6tables", "0"},
		{"net/bridge/bridge-nf-call-arptables", "0"},
	};
	int rc = 0;

	for (size_t i = 0; rc == 0 && i < ARRAY_SIZE(settings); i++)
		rc = netns_sysctl(namespace, settings[i][0], settings[i][1], err);
	return rc;
}

static int build_wires(const struct lab *lab, struct error *err)
{
	g_autoptr(GString) lines = g_string_new("");

	for (uint32_t i = 0; i < lab->topology.link_count; i++)
		g_string_append_printf(lines,
		                       "link add name link%u up type bridge mcast_snooping 0\n", i);
	vec_foreach(port, &lab->ports) {
		uint32_t mtu = lab_link_mtu(lab, port->link);

		g_string_append_printf(
			lines,
			"link add name p%u index %u mtu %u master link%u up type veth "
			"peer name eth%u mtu %u netns %s\n",
			port->index, WIRE_INDEX_BASE + port->index, mtu, port->link, port->device,
			mtu, lab_router_namespace(lab, port->router).text);
	}
	return netns_batch(lab_wire_namespace(lab).text, "ip", lines->str, err);
}

/* A port's shaper sits on the way to its router: on a plain link, the other end sets the rate. */
static uint64_t arriving_bandwidth(const struct lab *lab, const struct lab_port *port)
{
	const struct topology_link *link = &lab->topology.links[port->link];

	return link->shared ? port->end->bandwidth : link->ends[port->end == link->ends].bandwidth;
}

/* Protocol frames pass the queue (class 1:0), as they go before data on a real port. */
static void describe_shaper(const struct lab *lab, const struct lab_port *port, GString *lines)
{
	uint64_t bits = MAX(arriving_bandwidth(lab, port), 8000), bytes = bits / 8;
	uint64_t frame = lab_link_mtu(lab, port->link) + ETHERNET_OVERHEAD;
	uint64_t burst = CLAMP(bytes * BURST_US / SECOND_US, 2 * frame, QUEUE_BYTES_MAX);
	uint64_t queue = CLAMP(bytes * QUEUE_US / SECOND_US, 32 * frame, QUEUE_BYTES_MAX);

	g_string_append_printf(lines, "qdisc add dev p%u root handle 1: htb default 1\n",
	                       port->index);
	g_string_append_printf(lines,
	                       "class add dev p%u parent 1: classid 1:1 htb rate %" PRIu64
	                       "bit burst %" PRIu64 " cburst %" PRIu64 " quantum %" PRIu64 "\n",
	                       port->index, bits, burst, burst, frame);
	g_string_append_printf(lines, "qdisc add dev p%u parent 1:1 bfifo limit %" PRIu64 "\n",
	                       port->index, queue);
	g_string_append_printf(lines,
	                       "filter add dev p%u parent 1: protocol " PROTOCOL_ETHERTYPE
	                       " u32 match u32 0 0 flowid 1:0\n",
	                       port->index);
}

static int shape_wires(const struct lab *lab, struct error *err)
{
	g_autoptr(GString) lines = g_string_new("");

	vec_foreach(port, &lab->ports)
		describe_shaper(lab, port, lines);
	return netns_batch(lab_wire_namespace(lab).text, "tc", lines->str, err);
}

static int build_router(const struct lab *lab, uint32_t router, struct error *err)
{
	struct lab_text namespace = lab_router_namespace(lab, router);
	g_autoptr(GString) lines = g_string_new("link set lo up\n");
	int rc;

	g_string_append_printf(lines,
	                       "link add name " LAB_HOST_DEVICE
	                       " index %u mtu %u arp off up type veth "
	                       "peer name eth0 mtu %u netns %s\n",
	                       WIRE_INDEX_BASE, lab_host_mtu(lab, router),
	                       lab_host_mtu(lab, router), lab_host_namespace(lab, router).text);
	vec_foreach(port, &lab->ports)
		if (port->router == router)
			g_string_append_printf(lines, "link set eth%u arp off up\n", port->device);
	rc = netns_batch(namespace.text, "ip", lines->str, err);
	if (rc < 0)
		return rc;
	/* The host stack's TAP twins come later, and do want IPv6. */
	return netns_sysctl(namespace.text, "net/ipv6/conf/default/disable_ipv6", "0", err);
}

static void describe_host_address(uint32_t router, enum ip_family family, GString *lines)
{
	struct ip_prefix own = lab_address(router, LAN_HOST, family);
	struct ip_prefix gateway = lab_address(router, LAN_ROUTER, family);

	g_string_append_printf(lines, "address add %s dev eth0\nroute add default via %s\n",
	                       ip_prefix_text(&own).text, ip_addr_text(&gateway.addr).text);
}

static int build_host(const struct lab *lab, uint32_t router, struct error *err)
{
	/* With offloads, af_packet would get unfinished checksums and oversized segments. */
	static const char *const no_offloads[] = {"ethtool", "-K", "eth0", "tx", "off", NULL};
	struct lab_text namespace = lab_host_namespace(lab, router);
	g_autoptr(GString) lines = g_string_new("link set lo up\nlink set eth0 up\n");
	int rc = netns_sysctl(namespace.text, "net/ipv6/conf/eth0/accept_dad", "0", err);

	describe_host_address(router, IP_V4, lines);
	describe_host_address(router, IP_V6, lines);
	if (rc == 0)
		rc = netns_run(namespace.text, no_offloads, err);
	return rc < 0 ? rc : netns_batch(namespace.text, "ip", lines->str, err);
}

int wiring_build(const struct lab *lab, struct error *err)
{
	uint32_t routers = lab->topology.router_count;
	int rc = add_namespaces(lab, err);

	if (rc == 0)
		rc = silence_kernel(lab_wire_namespace(lab).text, err);
	for (uint32_t i = 0; rc == 0 && i < routers; i++)
		rc = silence_kernel(lab_router_namespace(lab, i).text, err);
	if (rc == 0)
		rc = build_wires(lab, err);
	if (rc == 0)
		rc = shape_wires(lab, err);
	for (uint32_t i = 0; rc == 0 && i < routers; i++)
		rc = build_router(lab, i, err);
	for (uint32_t i = 0; rc == 0 && i < routers; i++)
		rc = build_host(lab, i, err);
	return rc;
}

static void describe_state(const struct lab_port *port, GString *lines)
{
	if (port->state == LINK_UP)
		g_string_append_printf(lines, "link set p%u master link%u up\n", port->index,
		                       port->link);
	else if (port->state == LINK_DOWN)
		g_string_append_printf(lines, "link set p%u down\n", port->index);
	else
		g_string_append_printf(lines, "link set p%u nomaster up\n", port->index);
}

int wiring_apply(const struct lab *lab, struct lab_port *const *ports, size_t count,
                 struct error *err)
{
	g_autoptr(GString) lines = g_string_new("");
	int rc;

	for (size_t i = 0; i < count; i++)
		describe_state(ports[i], lines);
	rc = netns_batch(lab_wire_namespace(lab).text, "ip", lines->str, err);
	for (size_t i = 0; rc == 0 && i < count; i++)
		rc = lab_save_port_state(lab, ports[i], err);
	return rc;
}

/* Returns how many processes were still there. */
static size_t signal_processes(const struct namespace_list *names, int signal)
{
	struct pid_list pids = {0};
	size_t count = 0;

	vec_foreach(name, names)
		netns_processes(name->text, NULL, &pids);
	vec_foreach(pid, &pids)
		count += *pid != getpid() && kill(*pid, signal) == 0;
	vec_free(&pids);
	return count;
}

static bool stop_processes(const struct namespace_list *names, int signal)
{
	uint64_t deadline = clock_now_us() + STOP_PATIENCE_US;
	size_t left = signal_processes(names, signal);

	while (left > 0 && clock_now_us() < deadline) {
		usleep(20 * MILLISECOND_US);
		left = signal_processes(names, 0);
	}
	return left == 0;
}

int wiring_remove(const struct lab *lab, struct error *err)
{
	struct namespace_list names = list_namespaces(lab);
	g_autoptr(GString) lines = g_string_new("");

	if (!stop_processes(&names, SIGTERM))
		stop_processes(&names, SIGKILL);
	vec_foreach(name, &names)
		if (netns_exists(name->text))
			g_string_append_printf(lines, "netns delete %s\n", name->text);
	vec_free(&names);
	return netns_batch(NULL, "ip", lines->str, err);
}
