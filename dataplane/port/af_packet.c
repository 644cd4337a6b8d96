#include "dataplane/port/af_packet.h"

#include "dataplane/forward/headers.h"

#include <glib.h>
#include <linux/ethtool.h>
#include <linux/filter.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <rte_dev.h>
#include <rte_ether.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define DEFAULT_FRAME_SIZE 2048
#define SLOT_OVERHEAD 96 /* the kernel's header, Ethernet's, and a VLAN tag */
#define SEND_BUFFER (64 << 20)

static _Thread_local struct af_packet *probing;

static int set_option(int fd, int level, int option, const void *value, socklen_t size)
{
	return (int)syscall(SYS_setsockopt, fd, level, option, value, size);
}

static int set_filter(int fd, struct sock_filter *code, size_t length)
{
	struct sock_fprog program = {.len = length, .filter = code};

	return set_option(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program));
}

/* Until the driver binds a socket, it would fill the ring with every interface's frames. */
static int pass_nothing(int fd)
{
	return set_filter(fd, &(struct sock_filter)BPF_STMT(BPF_RET | BPF_K, 0), 1);
}

static ino_t inode_of(int fd)
{
	struct stat status;

	return fstat(fd, &status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
}

/* Takes the place of the C library's, for the whole process. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int setsockopt(int fd, int level, int option, const void *value, socklen_t size)
{
	if (probing && level == SOL_PACKET && probing->n_sockets < ARRAY_SIZE(probing->sockets)) {
		struct af_packet_socket *socket = &probing->sockets[probing->n_sockets];

		if (option == PACKET_RX_RING && pass_nothing(fd) < 0)
			return -1;
		if (option == PACKET_TX_RING)
			memcpy(&socket->shape, value, sizeof(socket->shape));
		if (option == PACKET_FANOUT) { /* the driver's last call for each queue */
			socket->fd = fd;
			socket->inode = inode_of(fd);
			probing->n_sockets++;
			return 0;
		}
	}
	return set_option(fd, level, option, value, size);
}

/* The driver takes slots to lie end to end, so they must fill the kernel's blocks exactly. */
unsigned af_packet_frame_size(const struct device *device)
{
	unsigned needed = MAX(device->mtu + SLOT_OVERHEAD, device_number(device, "framesz", 0));

	return needed <= DEFAULT_FRAME_SIZE ? DEFAULT_FRAME_SIZE
	                                    : RTE_ALIGN_CEIL(needed, (unsigned)getpagesize());
}

uint16_t af_packet_mtu_limit(const struct device *device)
{
	return MIN(af_packet_frame_size(device) - SLOT_OVERHEAD, UINT16_MAX);
}

/* Of repeated arguments, the driver takes the last. */
static char *probe_arguments(const struct device *device, unsigned n_queues)
{
	unsigned frame_size = af_packet_frame_size(device);
	unsigned least_block = MAX(frame_size, (unsigned)getpagesize());
	unsigned block_size = MAX(device_number(device, "blocksz", 0), least_block);

	return xasprintf("%s,qpairs=%u,framesz=%u,blocksz=%u", device->text, n_queues, frame_size,
	                 block_size - block_size % least_block);
}

/* Passes incoming protocol frames alone, or all incoming frames but those. */
static int attach_filter(int fd, bool protocol, bool lacp)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_PKTTYPE),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OUTGOING, 4, 0),
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct rte_ether_hdr, ether_type)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RTE_ETHER_TYPE_SLOW, lacp ? 1 + !protocol : 0,
	                 0),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETHERTYPE_BRAID, !protocol, protocol),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};

	return set_filter(fd, code, ARRAY_SIZE(code));
}

/* The driver blocks on a full send buffer, so one slow link would stall all the others. */
static void widen_send_buffer(int fd)
{
	int size = SEND_BUFFER;

	if (setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &size, sizeof(size)) < 0)
		setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &size, sizeof(size));
}

static int spread_flows(const struct af_packet_socket *sockets, unsigned count)
{
	uint32_t group = (PACKET_FANOUT_HASH | PACKET_FANOUT_FLAG_UNIQUEID) << 16;
	socklen_t size = sizeof(group);

	for (unsigned i = 0; i < count; i++) {
		if (setsockopt(sockets[i].fd, SOL_PACKET, PACKET_FANOUT, &group, size) < 0 ||
		    getsockopt(sockets[i].fd, SOL_PACKET, PACKET_FANOUT, &group, &size) < 0)
			return -1;
	}
	return 0;
}

static size_t ring_size(const struct af_packet_socket *socket)
{
	return (size_t)socket->shape.tp_block_size * socket->shape.tp_block_nr;
}

static int set_up_sockets(struct af_packet *state, bool lacp, struct error *err)
{
	unsigned n_data = state->n_sockets - 1;

	/* Before the filters open, or each queue would get a copy of every frame. */
	if (n_data > 1 && spread_flows(state->sockets, n_data) < 0)
		return error_errno(err, "cannot spread flows over its queues");
	for (unsigned i = 0; i < state->n_sockets; i++) {
		struct af_packet_socket *socket = &state->sockets[i];
		void *rings = mmap(NULL, 2 * ring_size(socket), PROT_READ | PROT_WRITE, MAP_SHARED,
		                   socket->fd, 0);

		if (rings == MAP_FAILED)
			return error_errno(err, "cannot map its rings");
		socket->rings = rings;
		widen_send_buffer(socket->fd);
		if (attach_filter(socket->fd, i == n_data, lacp) < 0)
			return error_errno(err, "cannot filter its socket");
	}
	return 0;
}

/* Linux leaves checksums and segmentation to a veth, which never does them: ping works, TCP not. */
static void mention_offloads(int fd, const char *name)
{
	struct ethtool_drvinfo driver = {.cmd = ETHTOOL_GDRVINFO};
	struct ifreq request = {.ifr_data = (void *)&driver};

	g_strlcpy(request.ifr_name, name, sizeof(request.ifr_name));
	if (ioctl(fd, SIOCETHTOOL, &request) == 0 && strcmp(driver.driver, "veth") == 0)
		log_info(
			"%s is a veth: for TCP and UDP, a Linux host beyond it needs 'ethtool -K DEV tx off'",
			name);
}

int af_packet_probe(struct af_packet *state, const struct device *device, unsigned n_workers,
                    struct error *err)
{
	unsigned n_queues = MIN(device_number(device, "qpairs", n_workers), n_workers) + 1;
	AUTO_FREE char *arguments = probe_arguments(device, n_queues);
	AUTO_FREE char *name = device_argument(device, "iface");

	if (!name)
		return error_set(err, EINVAL, "expected iface=NAME among its arguments");
	if (!if_nametoindex(name))
		return error_set(err, ENODEV, "there is no Linux interface '%s'", name);
	probing = state;

	int rc = rte_dev_probe(arguments);

	probing = NULL;
	if (rc < 0)
		return error_set(
			err, ENODEV,
			"the driver refused it: check its arguments, and that braid-dp has "
			"CAP_NET_RAW and CAP_IPC_LOCK");
	if (state->n_sockets != n_queues)
		return error_set(err, ENOTSUP, "this DPDK's af_packet driver is not supported");
	mention_offloads(state->sockets[0].fd, name);
	return set_up_sockets(state, *device->bond, err);
}

static int raise_mtu(int fd, struct ifreq *request, uint16_t mtu)
{
	if (ioctl(fd, SIOCGIFMTU, request) < 0)
		return -errno;
	if (request->ifr_mtu >= mtu)
		return 0;
	request->ifr_mtu = mtu;
	return ioctl(fd, SIOCSIFMTU, request) < 0 ? -errno : 0;
}

int af_packet_allow_mtu(const struct device *device, uint16_t mtu)
{
	AUTO_FREE char *name = device_argument(device, "iface");
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	struct ifreq request = {0};

	if (fd < 0)
		return -errno;
	g_strlcpy(request.ifr_name, name ?: "", sizeof(request.ifr_name));

	int rc = raise_mtu(fd, &request, mtu);

	close(fd);
	return rc;
}

void af_packet_clear_errors(const struct af_packet *state)
{
	for (unsigned i = 0; i < state->n_sockets; i++) {
		int error;
		socklen_t size = sizeof(error);

		getsockopt(state->sockets[i].fd, SOL_SOCKET, SO_ERROR, &error, &size);
	}
}

void af_packet_finish_burst(struct af_packet_socket *socket, unsigned count)
{
	uint8_t *ring = socket->rings + ring_size(socket);

	for (; count > 0; count--) {
		volatile struct tpacket2_hdr *slot =
			(void *)(ring + (size_t)socket->next * socket->shape.tp_frame_size);

		socket->next = (socket->next + 1) % socket->shape.tp_frame_nr;
		if (slot->tp_status != TP_STATUS_SEND_REQUEST)
			continue;
		slot->tp_len = INT32_MAX; /* the kernel does step over a malformed frame */
		socket->refused++;
		send(socket->fd, NULL, 0, MSG_DONTWAIT);
	}
}

void af_packet_add_drops(struct af_packet *state, uint64_t *missed, uint64_t *refused)
{
	for (unsigned i = 0; i < state->n_sockets; i++) {
		struct af_packet_socket *socket = &state->sockets[i];
		struct tpacket_stats since_last;
		socklen_t size = sizeof(since_last);

		if (getsockopt(socket->fd, SOL_PACKET, PACKET_STATISTICS, &since_last, &size) == 0)
			*missed += since_last.tp_drops;
		*refused += atomic_exchange(&socket->refused, 0);
	}
}

/* Some releases of the driver close its sockets only when it stops, which it may never have. */
void af_packet_close(struct af_packet *state)
{
	for (unsigned i = 0; i < state->n_sockets; i++) {
		struct af_packet_socket *socket = &state->sockets[i];

		if (socket->rings)
			munmap(socket->rings, 2 * ring_size(socket));
		if (inode_of(socket->fd) == socket->inode)
			close(socket->fd);
	}
	memset(state, 0, sizeof(*state));
}
