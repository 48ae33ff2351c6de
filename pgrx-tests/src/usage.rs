//! What a connection's backend has used, as Linux counts it. Unlike the time on the clock, this
//! hardly depends on what else the machine is doing. The connection must be a superuser's.

use std::time::Duration;

use crate::Session;

impl Session {
    pub fn processor_time(&mut self) -> Duration {
        let stat = self.process_file("stat");
        let fields = stat.rsplit_once(") ").unwrap().1.split(' ');
        // utime and stime, in hundredths of a second.
        let ticks = fields.skip(11).take(2).map(|n| n.parse::<u64>().unwrap());
        Duration::from_millis(10 * ticks.sum::<u64>())
    }

    /// What `work` gives, and how many of the extension's table rows and index entries it read. It
    /// must run inside a transaction.
    pub fn counting_reads<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, i64) {
        let reads = "SELECT sum(pg_stat_get_xact_tuples_returned(oid))::bigint
                     FROM pg_class WHERE relnamespace = 'graph'::regnamespace";
        let before: i64 = self.value(reads, &[]);
        let result = work(self);
        (result, self.value::<i64>(reads, &[]) - before)
    }

    /// The private memory that is in use now.
    pub fn resident_kilobytes(&mut self) -> i64 {
        self.process_number("status", "RssAnon:")
    }

    /// The most address space that has ever been in use.
    pub fn peak_kilobytes(&mut self) -> i64 {
        self.process_number("status", "VmPeak:")
    }

    /// The most memory, private or shared, that has ever been in use.
    pub fn peak_resident_kilobytes(&mut self) -> i64 {
        self.process_number("status", "VmHWM:")
    }

    pub fn stack_kilobytes(&mut self) -> i64 {
        self.process_number("status", "VmStk:")
    }

    pub fn address_space_limit(&mut self) -> i64 {
        self.process_number("limits", "Max address space")
    }

    fn process_number(&mut self, file: &str, label: &str) -> i64 {
        let text = self.process_file(file);
        let mut rest = text.split_once(label).unwrap().1.split_whitespace();
        rest.next().unwrap().parse().unwrap()
    }

    fn process_file(&mut self, name: &str) -> String {
        self.value("SELECT pg_read_file('/proc/self/' || $1)", &[&name])
    }
}
