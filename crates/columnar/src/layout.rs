//! The format of a snapshot: a header, a checksum for each block of each section, and the sections.
//!
//! A snapshot never leaves the server that wrote it, so numbers are in the machine's byte order, and
//! a new format needs only a new `MAGIC`. Nodes are numbered in key order. Edges are numbered by
//! source and then by key, so that a node's outgoing edges are one run of numbers.

use graph_model::change::Version;

/// A `*Starts` section has one entry more than it has lists or texts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Section {
    VertexKeys,
    /// Each node's place in id order.
    IdRanks,
    IdStarts,
    IdText,
    VertexLabelSets,
    LabelSetStarts,
    /// A set's labels each end in a NUL, which no label holds.
    LabelSetText,
    EdgeLabelStarts,
    EdgeLabelText,
    WeightNameStarts,
    WeightNameText,
    OutStarts,
    OutEnds,
    OutLabels,
    EdgeKeys,
    InStarts,
    InEnds,
    InLabels,
    InEdges,
    /// One run of all the edges for each name. NaN stands for a value that is unfit or missing.
    Weights,
    /// Words that the snapshot's maker has added for itself.
    Metadata,
}

pub(crate) const SECTIONS: usize = Section::Metadata as usize + 1;
pub(crate) const BLOCK_BYTES: usize = 16 * 1024;
pub(crate) const ALIGNMENT: usize = 8;

const MAGIC: u64 = u64::from_le_bytes(*b"graphcs2");
const FIELDS: usize = 6;
const WORDS: usize = FIELDS + SECTIONS + 1;
pub const HEADER_BYTES: usize = WORDS * size_of::<u64>();

/// Which graph a snapshot is of, and at which point of its history.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Origin {
    pub epoch: u128,
    /// Tells apart copies of one graph, such as a restored dump and the original.
    pub storage: u64,
    pub version: Version,
    /// The version's commit time, which tells it from one of the same number that a crash has undone.
    pub commit_time: i64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Header {
    pub origin: Origin,
    /// In bytes.
    pub(crate) lengths: [usize; SECTIONS],
}

impl Header {
    pub(crate) fn encode(&self) -> Vec<u8> {
        let Origin {
            epoch,
            storage,
            version,
            commit_time,
        } = self.origin;
        let (high, low) = ((epoch >> 64) as u64, epoch as u64);
        let fields = [
            MAGIC,
            high,
            low,
            storage,
            version.0 as u64,
            commit_time as u64,
        ];
        let words = fields.into_iter().chain(self.lengths.map(|at| at as u64));
        let mut bytes: Vec<u8> = words.flat_map(u64::to_ne_bytes).collect();
        bytes.extend(u64::from(crc32fast::hash(&bytes)).to_ne_bytes());
        bytes
    }

    /// Reads the start of a snapshot; `None` if that is damaged or of another format.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let words: [u64; WORDS] =
            bytemuck::try_pod_read_unaligned(bytes.get(..HEADER_BYTES)?).ok()?;
        let [
            magic,
            high,
            low,
            storage,
            version,
            commit_time,
            lengths @ ..,
            sum,
        ] = words;
        let summed = &bytes[..HEADER_BYTES - size_of::<u64>()];
        let fits = |length: &u64| *length <= (usize::MAX / (4 * SECTIONS)) as u64;
        let is_valid =
            magic == MAGIC && sum == u64::from(crc32fast::hash(summed)) && lengths.iter().all(fits);
        is_valid.then(|| Self {
            origin: Origin {
                epoch: u128::from(high) << 64 | u128::from(low),
                storage,
                version: Version(version as i64),
                commit_time: commit_time as i64,
            },
            lengths: lengths.map(|length| length as usize),
        })
    }

    pub fn vertex_count(&self) -> usize {
        self.lengths[Section::VertexKeys as usize] / size_of::<i64>()
    }

    pub fn edge_count(&self) -> usize {
        self.lengths[Section::EdgeKeys as usize] / size_of::<i64>()
    }

    /// The length of the whole snapshot.
    pub fn file_bytes(&self) -> usize {
        self.start(SECTIONS)
    }

    /// How many blocks the sections before this one have.
    pub(crate) fn blocks_before(&self, section: usize) -> usize {
        let lengths = self.lengths.iter().take(section);
        lengths.map(|length| length.div_ceil(BLOCK_BYTES)).sum()
    }

    pub(crate) fn start(&self, section: usize) -> usize {
        let checksums = self.blocks_before(SECTIONS) * size_of::<u32>();
        let lengths = self.lengths.iter().take(section).chain([&checksums]);
        let padded = lengths.map(|length| length.next_multiple_of(ALIGNMENT));
        HEADER_BYTES + padded.sum::<usize>()
    }
}
