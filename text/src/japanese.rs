//! Telling Shift_JIS and EUC-JP from each other, and from the encodings of other languages.
//!
//! Neither carries a mark, and many byte strings are valid in both, or in one of them by accident:
//!
//! ```text
//! 63 61 66 E9 73    Latin-1 "cafés"    Shift_JIS "caf駸"
//! BE C8 B3 E7       EUC-KR "안녕"      EUC-JP "照括"
//! ```
//!
//! So a reading counts only if it looks like Japanese, and it is taken only if it is the one such reading. That rules
//! out the first line. The second has two common kanji, and is ruled out because it is also two frequent Hangul.
//!
//! Detectors for web pages want more text than the comment or two of a source: they miss most lone Japanese words.

use crate::Encoding;
use crate::jis::is_common;
use crate::reader::read_all;

/// The text and its encoding, or else why it cannot be told.
pub(crate) fn guess(bytes: &[u8]) -> Result<(String, Encoding), &'static str> {
    let reading = |encoding| read_all(bytes, encoding).ok().filter(|text| looks_japanese(text));
    let euc_jp =
        reading(Encoding::EUC_JP).filter(|_| !LOOKALIKES.iter().any(|lookalike| lookalike.fits(bytes)));
    match (reading(Encoding::SHIFT_JIS), euc_jp) {
        (Some(text), None) => Ok((text, Encoding::SHIFT_JIS)),
        (None, Some(text)) => Ok((text, Encoding::EUC_JP)),
        (Some(_), Some(_)) => Err("could be Shift_JIS or EUC-JP; say which with --encoding"),
        (None, None) => {
            Err("is not UTF-8, nor clearly Shift_JIS or EUC-JP; name its encoding with --encoding \
                             (such as shift_jis, euc-jp, euc-kr, gbk, big5 or latin1)")
        }
    }
}

/// Misreading gives half-width katakana and rare kanji, where real text has kana, signs and common kanji.
fn looks_japanese(text: &str) -> bool {
    let (mut usual, mut unusual) = (0usize, 0usize);
    let mut previous = ' ';
    let mut characters = text.chars().peekable();
    while let Some(c) = characters.next() {
        // A Western accent or curly quote swallows the next letter, and leaves a lone kanji glued to a word.
        let glued = previous.is_ascii_alphabetic()
            && characters.peek().is_none_or(char::is_ascii)
            && !matches!(c, '\u{2000}'..='\u{30ff}' | '\u{ff01}'..='\u{ff5e}');
        match c {
            '\0'..='\x7f' => {}
            // No word is spelt so, but Big5 has its commonest characters where EUC-JP has hiragana.
            'ゃ' | 'ゅ' | 'ょ' if !"きぎしじちぢにひびぴみりてでふ".contains(previous) => {
                unusual += 2
            }
            'ぁ'..='ん' => usual += 3,
            _ if !glued && is_common(c) => usual += 1,
            _ => unusual += 1,
        }
        previous = c;
    }
    usual > 2 * unusual
}

/// An encoding that has its letters where EUC-JP has kana and common kanji.
struct Lookalike {
    codec: &'static encoding_rs::Encoding,
    /// The letters that make up most of a text in its language, but few of the codes.
    frequent: &'static str,
    /// With fewer letters than this, Japanese would too often fit by chance.
    fewest: usize,
}

static LOOKALIKES: [Lookalike; 5] = [
    Lookalike { codec: encoding_rs::EUC_KR, frequent: HANGUL, fewest: 1 },
    Lookalike { codec: encoding_rs::GBK, frequent: SIMPLIFIED_CHINESE, fewest: 2 },
    Lookalike { codec: encoding_rs::BIG5, frequent: TRADITIONAL_CHINESE, fewest: 4 },
    Lookalike { codec: encoding_rs::KOI8_R, frequent: "авдеиклмнопрсту", fewest: 6 },
    Lookalike {
        codec: encoding_rs::WINDOWS_874, frequent: "กงดตนบมรลสอัาิีเ่้", fewest: 6
    },
];

/// Enough letters to judge a text by.
const SAMPLE: usize = 4096;

impl Lookalike {
    /// Whether more than two thirds of the letters, read in this encoding, are frequent ones.
    fn fits(&self, bytes: &[u8]) -> bool {
        let Some(text) = self.codec.decode_without_bom_handling_and_without_replacement(bytes) else {
            return false;
        };
        let is_punctuation = |c| matches!(c, '‐'..='‧' | '\u{3000}'..='\u{303f}' | '！'..='～');
        let (mut letters, mut frequent) = (0, 0);
        for c in text.chars().filter(|&c| !c.is_ascii() && !is_punctuation(c)).take(SAMPLE) {
            letters += 1;
            if self.frequent.contains(c) {
                frequent += 1;
            }
        }
        letters >= self.fewest && 3 * frequent > 2 * letters
    }
}

// The characters that are counted most often in the messages of programs, and those of some everyday words.

const HANGUL: &str = "\
    ㅋㅎㅜㅠ가각간감갑값같개거건검것게겠격결경계고곱공과관교구국권귀규그근글금기길까께꾸꿀끝나날남내냅너\
    널네년녕노누는능니닌닙다단답당대더데덱도독돌동되된될됨됩두뒤듈드든들듭디딩따때또라람래랜램러런럼레렉\
    려력렬령로록롤료룹류르른를름리릭릴림립링마막만많말맞매메며면명모목못무문미밋및바반받발방배백버번범법\
    베변별병보복본볼부분불붙뷰브블비빈빠빼사삭산상새색생서석선설성세셋션셸소속수순숫스슬습시식신실심십쓰\
    쓸아안않알암압았앞야약양어언업없었에여역연열영예오올옵와완외요용우운움원월위유으은을음의이인일읽임입\
    있자작잘잠장재잭저적전절점접정제젝젯져졌조존종좋죠주준줄중증지직진집짝째쪽참찾처청체초최추축출충치칙\
    카칼캐커컨컬케코쿼크클키타태택터턴테텍템토통트티파패퍼페포폴표프플피필하학한할함합항해했행향허헤현형\
    호홀화확환활후흐";

const SIMPLIFIED_CHINESE: &str = "\
    一丁上下不与且世东丢两个中串临为主义之乘也书了事二于些交享人仅从仓他代令以们件任份会传但位体何作你使\
    例供保信修值偏停储像允元先克入全公共关其具内再写冲决准出函分切列则创初删别到制前功加务动助包化匹区协\
    单印即压原去参及反发取受变口句只可右号合同名后向吗否吧含启告员呢命和响器回因围国图在地址坏块型域基境\
    增处备复外多大天太失头套她好如始子字存学它安完定实家容宽密对导射将小少尝就尾展属工左已布带帮常平年并\
    序库应度建开异弃式引强归当录形径待很得心必志忽态性恢息您想意成我或户所手打执扩找把报拉择持指按损换据\
    排接控描提搜操支收改放效数整文断新方无日旧时明映是显更替最月有服望期未本机权束条来板构析果查标树校样\
    根格框案档检模次止正此段每比求汉没法注流测消添清源点然照版特状环现理生用由界留略登的盖盘目直相看真着\
    知码确示禁秒积称移程空突窗立端符第等答筛签算管类系素索约级线组终经结给绝统继续缀缓编缩缺置群翻者而联\
    聚能自至致色节范获行补表被装西要覆见规视角解触言警计认议记许设访证识译试话询该语误说请读调谢象败质起\
    超跟路跳踪转软载辑输边达过运返这进远连述退送选递通道那部都配释里重量钥链销锁错键长闭问间阶限除隔集零\
    需非面音页项须预频题验高默";

const TRADITIONAL_CHINESE: &str = "\
    一上下不且世並中串主之乘也了二些亞交人他代令以件任份伺但位何作你併使來例供依保信修個們值偏做停備傳僅\
    像儲允元先入內全兩共其具出函分切列別刪到制則前功加動務包化匯區印即原去參及反取受只可台右合同名向否吧\
    含告呢命和員問啟單嗎嘗器回因國圍圖在地址型域執基報塊境增壓壞外多大天太失套她好如始子字存學它安完定家\
    容密實寫寬封將尋對小少尚就尾屬工左已常平年序底度庫廢建式引強影很後徑得從心必快忽性息您情想意態憑憶應\
    成我或所找把指按排掛接控描提換援損搜擇操支改放效敗整數文料新斷方於日明映是時暫更替最會月有服期未本束\
    東析果查格案條棄標模樣機檔檢欄權次止正此段每比求決沒法流消清測游源準漢灣為無然照片版物特狀現理環生產\
    用由界留略異當登發白的盤目直相看真知確碼示秒移程稱積空突窗立章端符第等答算管範篩簽籤系級素索終組結給\
    統經網綴線編縮繁缺置群義翻者而能自至與舊色若著蓋處號行衝表被補裝製複西要覆規視解計訊記設許註試該語誤\
    說請謝證識警譯讀變資質起超路跳蹤軟較載輯輸轉述迴追送這通連進運過遞遠選還邊那部都配重量金鈕錄錯鍵鎖鑰\
    長閉開間關附限除階隔集離需非面音頁項須預頭題顏類顯驗體點";
