/* A stand-in for a vendor's VISA library. GPIB0::n::INSTR is the simulated instrument on the
 * loopback port in the environment variable STAND_IN_n. */

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#define SESSIONS 1024
#define ATTR_TIMEOUT 0x3FFF001Au
#define MORE_TO_COME 0x3FFF0006
#define NOT_FOUND ((int32_t)0xBFFF0011u)
#define TIMED_OUT ((int32_t)0xBFFF0015u)
#define CONNECTION_LOST ((int32_t)0xBFFF00A6u)

/* A session is its socket's descriptor. */
static int timeouts[SESSIONS];

int32_t viOpenDefaultRM(uint32_t *manager) {
    *manager = SESSIONS;
    return 0;
}

int32_t viOpen(uint32_t manager, const char *name, uint32_t mode, uint32_t timeout, uint32_t *session) {
    int primary = 0;
    char variable[32];
    if (manager != SESSIONS || mode != 0 || sscanf(name, "GPIB0::%d::INSTR", &primary) != 1) {
        return NOT_FOUND;
    }
    snprintf(variable, sizeof variable, "STAND_IN_%d", primary);
    const char *port = getenv(variable);
    if (port == NULL) {
        return NOT_FOUND;
    }
    const struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons((uint16_t)atoi(port)), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int descriptor = socket(AF_INET, SOCK_STREAM, 0), yes = 1;
    if (descriptor >= SESSIONS || connect(descriptor, (const struct sockaddr *)&address, sizeof address) != 0) {
        close(descriptor);
        return NOT_FOUND;
    }
    setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
    timeouts[descriptor] = (int)timeout;
    *session = (uint32_t)descriptor;
    return 0;
}

int32_t viClose(uint32_t session) { return close((int)session); }

int32_t viSetAttribute(uint32_t session, uint32_t attribute, uint64_t value) {
    if (attribute == ATTR_TIMEOUT) {
        timeouts[session] = (int)value;
    }
    return 0;
}

int32_t viWrite(uint32_t session, const char *bytes, uint32_t count, uint32_t *written) {
    const ssize_t sent = send((int)session, bytes, count, 0);
    *written = sent < 0 ? 0 : (uint32_t)sent;
    return sent < 0 ? CONNECTION_LOST : 0;
}

/* The bus would signal the end of a message. Here it is a last LF with nothing behind it. */
int32_t viRead(uint32_t session, char *bytes, uint32_t count, uint32_t *received) {
    struct pollfd waiting = {.fd = (int)session, .events = POLLIN};
    *received = 0;
    if (poll(&waiting, 1, timeouts[session]) <= 0) {
        return TIMED_OUT;
    }
    const ssize_t got = recv((int)session, bytes, count < 1000 ? count : 1000, 0);
    if (got <= 0) {
        return CONNECTION_LOST;
    }
    *received = (uint32_t)got;
    return bytes[got - 1] == '\n' && poll(&waiting, 1, 0) == 0 ? 0 : MORE_TO_COME;
}
