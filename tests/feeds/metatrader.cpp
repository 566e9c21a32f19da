// A stand-in for MetaTrader: the MQL calls that the recorder makes, as the references describe
// them, and a terminal that takes one command a line from standard input and echoes it when done.
// It has no trading calls, so a recorder that made one would not compile.
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <map>
#include <string>
#include <vector>

using std::string;
using datetime = long;
using uchar = unsigned char;
using uint = unsigned int;
using ulong = unsigned long;
namespace fs = std::filesystem;
#define input const

// As in MQL, an index out of range ends the program.
template <class T> struct Array : std::vector<T> {
    T &operator[](int index) { return this->at(index); }
};
struct MqlTick {
    datetime time;
    double bid, ask;
#ifdef __MQL5__
    long time_msc;
#endif
};
const int INVALID_HANDLE = -1, INIT_SUCCEEDED = 0, INIT_FAILED = 1, MQL_TESTER = 6;
const int TIME_DATE = 1, TIME_SECONDS = 4;
const int FILE_READ = 1, FILE_WRITE = 2, FILE_BIN = 4, FILE_ANSI = 32, FILE_SHARE_READ = 128,
          FILE_COMMON = 4096;
string _Symbol = "USDJPY";
int _Digits = 3;

namespace terminal {
// What is written waits in `buffer` until it is flushed, so a crash loses it.
enum Use { FLUSHED, READING, WRITING };
struct File { std::fstream stream; string buffer; Use use; };
std::map<int, File> files;
std::vector<string> found;
std::vector<MqlTick> history;
int handles, error, timer, tester, locked, starting, fetching, failing;

// The references require FileFlush between reading a file and writing it. A seek does not do.
File &used_for(int handle, Use use) {
    auto &file = files.at(handle);
    if (file.use != FLUSHED && file.use != use) std::abort();
    return file.use = use, file;
}

std::fstream &synced(int handle) {
    auto &file = files.at(handle);
    file.stream << file.buffer << std::flush;
    file.buffer.clear();
    return file.stream;
}

fs::path path_of(string name, int flags) {
    std::replace(name.begin(), name.end(), '\\', '/');
    return fs::path(flags & FILE_COMMON ? "Common" : "Local") / name;
}
}  // namespace terminal

int GetLastError() { return terminal::error; }
void ResetLastError() { terminal::error = 0; }
bool IsStopped() { return false; }
int MQLInfoInteger(int property) { return property == MQL_TESTER && terminal::tester; }
bool EventSetTimer(int seconds) {
    if (terminal::starting) return terminal::error = 4024, false;
    return (terminal::timer = seconds);
}
void EventKillTimer() { terminal::timer = 0; }
template <class... T> void Alert(T... parts) { (std::cerr << ... << parts) << "\n"; }

int StringLen(string text) { return text.size(); }
string StringSubstr(string text, int start, int length) { return text.substr(start, length); }
int StringCompare(const string &a, const string &b) { return (a > b) - (a < b); }
void StringReplace(string &text, string old, string fresh) {
    for (size_t at = 0; (at = text.find(old, at)) != string::npos; at += fresh.size())
        text.replace(at, old.size(), fresh);
}
long StringToInteger(string text) { return std::atol(text.c_str()); }
string IntegerToString(long number) { return std::to_string(number); }
string CharToString(uchar code) { return string(1, code); }
string CharArrayToString(Array<uchar> &bytes, int start, int count) {
    return string(&bytes[start], &bytes[start + count - 1] + 1);
}
string DoubleToString(double number, int digits) {
    char text[64];
    std::snprintf(text, sizeof text, "%.*f", digits, number);
    return text;
}
string TimeToString(std::time_t time, int mode) {
    char text[32];
    auto format = mode & TIME_SECONDS ? "%Y.%m.%d %H:%M:%S" : "%Y.%m.%d";
    std::strftime(text, sizeof text, format, std::gmtime(&time));
    return text;
}
datetime StringToTime(string text) {
    std::tm parts{};
    return strptime(text.c_str(), "%Y.%m.%d %H:%M", &parts) ? timegm(&parts) : 0;
}

int FileOpen(string name, int flags) {
    // Without these it would write UTF-16, or keep datui out on Windows.
    if (~flags & (FILE_BIN | FILE_ANSI | FILE_SHARE_READ)) std::abort();
    if (terminal::locked) return terminal::error = 5004, INVALID_HANDLE;
    auto path = terminal::path_of(name, flags);
    fs::create_directories(path.parent_path());
    std::ofstream(path, flags & FILE_READ ? std::ios::app : std::ios::trunc).close();
    terminal::files[++terminal::handles].stream.open(path);
    return terminal::handles;
}
void FileFlush(int handle) {
    terminal::synced(handle);
    terminal::files.at(handle).use = terminal::FLUSHED;
}
void FileClose(int handle) { FileFlush(handle), terminal::files.erase(handle); }
uint FileWriteString(int handle, string text, int length) {
    terminal::used_for(handle, terminal::WRITING).buffer += text.substr(0, length);
    return length;
}
bool FileSeek(int handle, long offset, int origin) {
    auto from = origin == SEEK_END ? std::ios::end : std::ios::beg;
    return !!terminal::synced(handle).seekg(offset, from);
}
ulong FileSize(int handle) {
    auto &stream = terminal::synced(handle);
    long here = stream.tellg(), size = stream.seekg(0, std::ios::end).tellg();
    return stream.seekg(here), size;
}
uint FileReadArray(int handle, Array<uchar> &bytes, int start, int count) {
    bytes.resize(start + count);
    return terminal::used_for(handle, terminal::READING).stream.read((char *)&bytes[start], count).gcount();
}
bool FileFindNext(long, string &name) {
    if (terminal::found.empty()) return false;
    name = terminal::found.back();
    return terminal::found.pop_back(), true;
}
long FileFindFirst(string filter, string &name, int flags) {
    auto pattern = terminal::path_of(filter, flags);
    std::error_code absent;
    for (auto &entry : fs::directory_iterator(pattern.parent_path(), absent))
        if (entry.path().extension() == pattern.extension())
            terminal::found.push_back(entry.path().filename());
    return FileFindNext(1, name) ? 1 : INVALID_HANDLE;
}
void FileFindClose(long) { terminal::found.clear(); }

bool SymbolInfoTick(string, MqlTick &tick) {
    if (terminal::history.empty()) return false;
    return tick = terminal::history.back(), true;
}
#ifdef __MQL5__
const int COPY_TICKS_INFO = 1;
// Whatever the error, history that is still being fetched may have holes.
int CopyTicks(string, Array<MqlTick> &ticks, uint, ulong from, uint count) {
    ticks.clear();
    if (terminal::failing) return terminal::error = terminal::failing, -1;
    if (!from) std::abort();  // That would ask for the latest ticks, not for the first.
    if (terminal::fetching) {
        terminal::error = terminal::fetching;
        return ticks.push_back(terminal::history.back()), 1;
    }
    for (auto &tick : terminal::history)
        if ((ulong)tick.time_msc >= from && ticks.size() < count) ticks.push_back(tick);
    return ticks.size();
}
#endif

#include "recorder.h"

int main() {
    bool running = false;
    for (string command; std::cin >> command; std::cout << command << std::endl) {
        if (command == "quote") {
            MqlTick tick;
            long msc;
            std::cin >> msc >> tick.bid >> tick.ask;
            tick.time = msc / 1000;
#ifdef __MQL5__
            tick.time_msc = msc;
#endif
            terminal::history.push_back(tick);
        }
        // A program whose OnInit fails is unloaded.
        if (command == "start" && !(running = OnInit() == INIT_SUCCEEDED)) OnDeinit(8);
        if (command == "tick" && running) OnTick();
        if (command == "second" && terminal::timer == 1) OnTimer();
        if (command == "stop") OnDeinit(0), running = false;
        if (command == "symbol") std::cin >> _Symbol;
        if (command == "tester") std::cin >> terminal::tester;
        if (command == "locked") std::cin >> terminal::locked;
        if (command == "starting") std::cin >> terminal::starting;
        if (command == "failing") std::cin >> terminal::failing;
        if (command == "fetching") std::cin >> terminal::fetching;
    }
}
