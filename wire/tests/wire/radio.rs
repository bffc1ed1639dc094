//! The CP and RP messages of TS 24.011.

use proptest::{collection::vec, prelude::*};
use smscbench_wire::{
    Alphabet, TextBuffer, UserData,
    radio::{Cp, CpCause, Rp, RpCause, Side, Transaction},
    tpdu,
};

use crate::{
    encoded, international, moment,
    properties::seeded,
    tshark::{Protocol, assert_reads},
};

const TRANSACTION: Transaction = Transaction { value: 5, to_originator: false };

fn in_cp_data(message: Rp<'_>, from: Side) -> Vec<u8> {
    encoded(|out| Cp::Data(&encoded(|out| message.encode(200, from, out))).encode(TRANSACTION, out))
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_each_cp_and_rp_message() {
    let mut buffer = TextBuffer::default();
    let text = UserData::pack(Alphabet::Gsm7.into(), false, b"hello", &mut buffer).unwrap();
    let deliver =
        encoded(|out| tpdu::Deliver::new(international("26100"), moment(), text).encode(out));
    let submit = encoded(|out| tpdu::Submit::new(international("9994000000017"), text).encode(out));
    let data = |centre, tpdu| Rp::Data { centre: international(centre), tpdu };
    assert_reads(
        Protocol::Radio,
        &[
            (
                in_cp_data(data("9990000100", &deliver), Side::Network),
                "gsm_a.dtap.msg_sms_type=0x01 gsm_a.dtap.tio=5 gsm_a.dtap.ti_flag=0 gsm_a.rp.msg_type=0x01 gsm_a.rp.rp_message_reference=0xc8 gsm_a.dtap.cld_party_bcd_num=9990000100 gsm_sms.tp-oa=26100 gsm_sms.sms_text=hello",
            ),
            (
                in_cp_data(data("99900001001", &submit), Side::Handset),
                "gsm_a.rp.msg_type=0x00 gsm_a.dtap.cld_party_bcd_num=99900001001 gsm_sms.tp-da=9994000000017 gsm_sms.sms_text=hello",
            ),
            (in_cp_data(Rp::Ack, Side::Handset), "gsm_a.rp.msg_type=0x02"),
            (in_cp_data(Rp::Ack, Side::Network), "gsm_a.rp.msg_type=0x03"),
            (
                in_cp_data(Rp::Error(RpCause::MEMORY_CAPACITY_EXCEEDED), Side::Handset),
                "gsm_a.rp.msg_type=0x04 gsm_a.rp.cause=22",
            ),
            (
                in_cp_data(Rp::Error(RpCause::CONGESTION), Side::Network),
                "gsm_a.rp.msg_type=0x05 gsm_a.rp.cause=42",
            ),
            (
                in_cp_data(Rp::MemoryAvailable, Side::Handset),
                "gsm_a.rp.msg_type=0x06 gsm_a.rp.rp_message_reference=0xc8",
            ),
            (
                encoded(|out| Cp::Ack.encode(TRANSACTION.reversed(), out)),
                "gsm_a.dtap.msg_sms_type=0x04 gsm_a.dtap.tio=5 gsm_a.dtap.ti_flag=1",
            ),
            (
                encoded(|out| Cp::Error(CpCause::WRONG_STATE).encode(TRANSACTION, out)),
                "gsm_a.dtap.msg_sms_type=0x10 gsm_a.dtap.cp_cause=98",
            ),
        ],
    );
}

#[test]
fn a_broken_message_is_ignored_or_gets_the_cause_of_clause_9() {
    let cp = |bytes| Cp::decode(bytes).map(|(_, message)| message);
    assert_eq!([cp(&[0x09]), cp(&[0x79, 0x04]), cp(&[0x03, 0x04])], [None; 3]);
    assert_eq!(cp(&[0x09, 0x02]), Some(Err(CpCause::UNKNOWN_TYPE)));
    assert_eq!(cp(&[0x09, 0x01, 3, 0]), Some(Err(CpCause::INVALID_MANDATORY)));
    assert_eq!(
        [cp(&[0x09, 0x10]), cp(&[0x09, 0x10, 5])],
        [Some(Ok(Cp::Error(CpCause::PROTOCOL_ERROR))); 2]
    );

    let rp = |bytes| Rp::decode(bytes, Side::Network).map(|(_, message)| message);
    assert_eq!(rp(&[0x03]), None);
    assert_eq!([rp(&[0, 1]), rp(&[6, 1]), rp(&[7, 1])], [Some(Err(RpCause::UNKNOWN_TYPE)); 3]);
    assert_eq!(
        [rp(&[1, 1, 0, 0, 1, 0]), rp(&[1, 1, 2, 0x91, 0x21, 0, 9])],
        [Some(Err(RpCause::INVALID_MANDATORY)); 2]
    );
    assert_eq!(rp(&[5, 1, 0]), Some(Ok(Rp::Error(RpCause::PROTOCOL_ERROR))));
    assert_eq!(rp(&[5, 1, 1, 22]), Some(Ok(Rp::Error(RpCause::TEMPORARY_FAILURE))));
    assert_eq!(
        Rp::decode(&[4, 1, 1, 42], Side::Handset),
        Some((1, Ok(Rp::Error(RpCause::PROTOCOL_ERROR))))
    );
    // Both addresses may be there (7.3.1).
    assert_eq!(
        rp(&[1, 1, 2, 0x91, 0x21, 2, 0x91, 0x43, 1, 7]),
        Some(Ok(Rp::Data { centre: international("12"), tpdu: &[7] }))
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn rp_data_survives_cp_and_no_cut_makes_a_decoder_panic(centre in "[0-9]{1,20}", tpdu in vec(any::<u8>(), 1..200), from_network: bool, cut: prop::sample::Index) {
        let (message, from) = (Rp::Data { centre: international(&centre), tpdu: &tpdu }, if from_network { Side::Network } else { Side::Handset });
        let frame = in_cp_data(message, from);
        let Some((TRANSACTION, Ok(Cp::Data(rpdu)))) = Cp::decode(&frame) else { panic!() };
        prop_assert_eq!(Rp::decode(rpdu, from), Some((200, Ok(message))));
        prop_assert!(!matches!(Cp::decode(&frame[..cut.index(frame.len())]), Some((_, Ok(_)))));
        prop_assert!(!matches!(Rp::decode(&rpdu[..cut.index(rpdu.len())], from), Some((_, Ok(_)))));
    }
}
