// SPDX-License-Identifier: GPL-3.0-or-later
#include "shared_air.h"

#include "core/require.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstring>
#include <fcntl.h>
#include <filesystem>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

namespace gr::cof {
namespace {

constexpr char folder[] = "/dev/shm";
constexpr std::int64_t block = 256;
constexpr std::uint64_t layout_version = 4;

// Locks on single bytes of the file, which the kernel drops when a process dies.
enum { settings_byte, presence_byte, first_ring_byte };

template <typename Clock>
double seconds()
{
    return std::chrono::duration<double>(Clock::now().time_since_epoch()).count();
}

void check(bool success, const std::string& path, int code = errno)
{
    if (!success)
        throw std::runtime_error(
            text("virtual USRP: cannot use the air ", path, ": ", std::strerror(code)));
}

bool lock_byte(int file, int byte, int kind, bool wait)
{
    struct flock range = {};
    range.l_type = short(kind);
    range.l_start = byte;
    range.l_len = 1;
    while (fcntl(file, wait ? F_OFD_SETLKW : F_OFD_SETLK, &range) != 0)
        if (errno != EINTR)
            return false;
    return true;
}

//! Removes this user's airs whose devices were all killed, as the last of them would have.
void remove_deserted(const std::string& prefix)
{
    std::error_code error;
    for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
        if (entry.path().string().rfind(prefix, 0) != 0)
            continue;
        const int file = ::open(entry.path().c_str(), O_RDWR | O_CLOEXEC | O_NOFOLLOW);
        struct stat status = {};
        if (file >= 0 && lock_byte(file, settings_byte, F_WRLCK, false) &&
            lock_byte(file, presence_byte, F_WRLCK, false) && fstat(file, &status) == 0 &&
            status.st_nlink > 0 && status.st_uid == getuid())
            unlink(entry.path().c_str());
        close(file);
    }
}

} // namespace

struct shared_air::ring {
    //! One more than the number of the block that each place holds. Any other is silence.
    std::atomic<std::int64_t> stamps[ring_size / block];
    sample samples[ring_size];
};

struct shared_air::contents {
    std::uint64_t version;
    double epoch;
    antenna antennas[max_antennas];
    ring rings[max_antennas];
};

//! Keeps the other threads, and then the other processes, from the settings.
struct shared_air::guard {
    explicit guard(shared_air& air) : file(air.d_file), threads(air.d_mutex)
    {
        lock_byte(file, settings_byte, F_WRLCK, true);
    }
    ~guard() { lock_byte(file, settings_byte, F_UNLCK, false); }

    int file;
    std::lock_guard<std::mutex> threads;
};

shared_air::shared_air(const std::string& name)
    : d_path(text(folder, "/gr-cof-", getuid(), "-", name))
{
    require(name.find('/') == std::string::npos, "virtual USRP: air must be a name, not a path");
    remove_deserted(d_path.substr(0, d_path.size() - name.size()));
    try {
        open();
    } catch (...) {
        close(d_file);
        throw;
    }
}

void shared_air::open()
{
    // The last device to leave removes the file, perhaps while this one waits for the lock.
    for (struct stat status = {}; status.st_nlink == 0;) {
        close(d_file);
        d_file = ::open(d_path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
        const bool opened = d_file >= 0 && lock_byte(d_file, settings_byte, F_WRLCK, true) &&
                            fstat(d_file, &status) == 0;
        check(opened, d_path);
        check(status.st_uid == getuid(), d_path, EACCES);
    }
    const bool first = lock_byte(d_file, presence_byte, F_WRLCK, false);
    const bool sized =
        !first || (ftruncate(d_file, 0) == 0 && ftruncate(d_file, sizeof(contents)) == 0);
    check(sized, d_path);
    const int failure = posix_fallocate(d_file, 0, sizeof(contents) - sizeof(contents::rings));
    check(failure == 0, d_path, failure);
    void* map = mmap(nullptr, sizeof(contents), PROT_READ | PROT_WRITE, MAP_SHARED, d_file, 0);
    check(map != MAP_FAILED, d_path);
    d_map = static_cast<contents*>(map);
    if (first) {
        d_map->version = layout_version;
        d_map->epoch = seconds<std::chrono::steady_clock>() - 10 -
                       std::fmod(seconds<std::chrono::system_clock>(), 1.0);
    }
    check(d_map->version == layout_version, d_path, EPROTO);
    lock_byte(d_file, presence_byte, F_RDLCK, true);
    lock_byte(d_file, settings_byte, F_UNLCK, false);
}

shared_air::~shared_air()
{
    lock_byte(d_file, settings_byte, F_WRLCK, true);
    if (lock_byte(d_file, presence_byte, F_WRLCK, false))
        unlink(d_path.c_str());
    munmap(d_map, sizeof(contents));
    close(d_file);
}

double shared_air::now() const { return seconds<std::chrono::steady_clock>() - d_map->epoch; }

int shared_air::claim()
{
    const guard held(*this);
    for (int place = 0; place < max_antennas; ++place) {
        if ((d_claimed >> place & 1) || !lock_byte(d_file, first_ring_byte + place, F_WRLCK, false))
            continue;
        ring& own = d_map->rings[place];
        // Running out of shared memory later would be a bus error.
        const int failure = posix_fallocate(
            d_file, reinterpret_cast<char*>(&own) - reinterpret_cast<char*>(d_map), sizeof own);
        check(failure == 0, d_path, failure);
        std::fill(std::begin(own.stamps), std::end(own.stamps), 0);
        d_claimed |= 1u << place;
        return place;
    }
    throw std::runtime_error(
        text("virtual USRP: one air takes ", max_antennas, " transmitting channels"));
}

void shared_air::describe(int place, const antenna& settings)
{
    const guard held(*this);
    d_map->antennas[place] = settings;
}

std::vector<antenna> shared_air::antennas()
{
    const guard held(*this);
    return { std::begin(d_map->antennas), std::end(d_map->antennas) };
}

void shared_air::write(int place, std::int64_t first, const sample* in, std::size_t count)
{
    ring& own = d_map->rings[place];
    for (const std::int64_t end = first + std::int64_t(count); first < end;) {
        auto& stamp = own.stamps[first % ring_size / block];
        if (stamp != first / block + 1) {
            stamp = 0;
            std::fill_n(&own.samples[first % ring_size / block * block], block, sample());
        }
        const std::int64_t run = std::min(end - first, block - first % block);
        std::transform(in, in + run, &own.samples[first % ring_size], [](sample x) {
            const auto limit = [](float part) { return part > -1 ? std::min(part, 1.0f) : -1; };
            return sample(limit(x.real()), limit(x.imag()));
        });
        stamp = first / block + 1;
        first += run, in += run;
    }
}

bool shared_air::read(int place, std::int64_t first, sample* out, std::size_t count) const
{
    const ring& other = d_map->rings[place];
    bool any = false;
    for (const std::int64_t end = first + std::int64_t(count); first >= 0 && first < end;) {
        const std::int64_t run = std::min(end - first, block - first % block);
        const bool sent = other.stamps[first % ring_size / block] == first / block + 1;
        out = sent ? std::copy_n(&other.samples[first % ring_size], run, out)
                   : std::fill_n(out, run, sample());
        any |= sent;
        first += run;
    }
    return any;
}

} // namespace gr::cof
