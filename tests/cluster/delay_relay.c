/* Joins two network interfaces like a cable that delays every frame:
 *
 *     delay-relay INTERFACE INTERFACE MICROSECONDS
 *
 * with-hosts.sh runs it inside its own namespaces, because not every kernel has netem. */
#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <time.h>

/* A frame comes with a header that lets the kernel put off its checksum and its segmentation. */
enum { LONGEST_FRAME = 66 * 1024, QUEUE_LENGTH = 512, SOCKET_BYTES = 32 << 20 };

struct frame {
    double due;
    int to;
    size_t length;
    char bytes[LONGEST_FRAME];
};

/* Frames leave in the order in which they came. */
struct queue {
    struct frame frames[QUEUE_LENGTH];
    size_t first, end;
};

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static int open_interface(const char *name)
{
    const struct sockaddr_ll address = {AF_PACKET, htons(ETH_P_ALL),
                                        .sll_ifindex = (int)if_nametoindex(name)};
    const int port = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK, 0), on = 1, bytes = SOCKET_BYTES;
    if (port < 0 || address.sll_ifindex == 0 ||
        setsockopt(port, SOL_PACKET, PACKET_VNET_HDR, &on, sizeof on) != 0 ||
        setsockopt(port, SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof on) != 0 ||
        setsockopt(port, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof bytes) != 0 ||
        setsockopt(port, SOL_SOCKET, SO_SNDBUFFORCE, &bytes, sizeof bytes) != 0 ||
        bind(port, (const struct sockaddr *)&address, sizeof address) != 0) {
        perror(name);
        exit(2);
    }
    return port;
}

static void receive_all(struct queue *queue, int from, int to, double delay)
{
    while (queue->end - queue->first < QUEUE_LENGTH) {
        struct frame *frame = &queue->frames[queue->end % QUEUE_LENGTH];
        const ssize_t length = recv(from, frame->bytes, sizeof frame->bytes, 0);
        if (length <= 0)
            return;
        frame->due = now() + delay;
        frame->to = to;
        frame->length = (size_t)length;
        queue->end++;
    }
}

/* Returns the seconds until the next frame is due. TCP repeats a frame that cannot be sent. */
static double send_due(struct queue *queue)
{
    for (; queue->first < queue->end; queue->first++) {
        const struct frame *frame = &queue->frames[queue->first % QUEUE_LENGTH];
        const double left = frame->due - now();
        if (left > 0)
            return left;
        send(frame->to, frame->bytes, frame->length, 0);
    }
    queue->first = queue->end = 0; /* This keeps the frames in cache. */
    return 1;
}

int main(int argc, char **argv)
{
    static struct queue queue;
    if (argc != 4) {
        fputs("usage: delay-relay INTERFACE INTERFACE MICROSECONDS\n", stderr);
        return 2;
    }
    struct pollfd ports[2] = {{open_interface(argv[1]), .events = POLLIN},
                              {open_interface(argv[2]), .events = POLLIN}};
    const double delay = 1e-6 * strtod(argv[3], NULL);
    prctl(PR_SET_TIMERSLACK, 1UL);
    for (;;) {
        const double pause = send_due(&queue);
        ppoll(ports, 2,
              &(struct timespec){(time_t)pause, (long)(1e9 * (pause - (double)(time_t)pause))},
              NULL);
        for (int side = 0; side < 2; side++)
            if (ports[side].revents)
                receive_all(&queue, ports[side].fd, ports[!side].fd, delay);
    }
}
