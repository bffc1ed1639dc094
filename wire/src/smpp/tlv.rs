//! Optional parameters (5.3).

use crate::{Error, codes::codes, cursor::Cursor};

codes! {
    Tag(u16) {
        DEST_ADDR_SUBUNIT = 0x0005, "dest_addr_subunit";
        DEST_TELEMATICS_ID = 0x0008, "dest_telematics_id";
        SOURCE_ADDR_SUBUNIT = 0x000D, "source_addr_subunit";
        SOURCE_BEARER_TYPE = 0x000F, "source_bearer_type";
        SOURCE_TELEMATICS_ID = 0x0010, "source_telematics_id";
        QOS_TIME_TO_LIVE = 0x0017, "qos_time_to_live";
        ADDITIONAL_STATUS_INFO_TEXT = 0x001D, "additional_status_info_text";
        RECEIPTED_MESSAGE_ID = 0x001E, "receipted_message_id";
        SOURCE_SUBADDRESS = 0x0202, "source_subaddress";
        DEST_SUBADDRESS = 0x0203, "dest_subaddress";
        USER_MESSAGE_REFERENCE = 0x0204, "user_message_reference";
        SOURCE_PORT = 0x020A, "source_port";
        DESTINATION_PORT = 0x020B, "destination_port";
        SAR_MSG_REF_NUM = 0x020C, "sar_msg_ref_num";
        SAR_TOTAL_SEGMENTS = 0x020E, "sar_total_segments";
        SAR_SEGMENT_SEQNUM = 0x020F, "sar_segment_seqnum";
        SC_INTERFACE_VERSION = 0x0210, "sc_interface_version";
        NUMBER_OF_MESSAGES = 0x0304, "number_of_messages";
        DPF_RESULT = 0x0420, "dpf_result";
        SET_DPF = 0x0421, "set_dpf";
        NETWORK_ERROR_CODE = 0x0423, "network_error_code";
        MESSAGE_PAYLOAD = 0x0424, "message_payload";
        DELIVERY_FAILURE_REASON = 0x0425, "delivery_failure_reason";
        MORE_MESSAGES_TO_SEND = 0x0426, "more_messages_to_send";
        MESSAGE_STATE = 0x0427, "message_state";
        USSD_SERVICE_OP = 0x0501, "ussd_service_op";
        DISPLAY_TIME = 0x1201, "display_time";
        SMS_SIGNAL = 0x1203, "sms_signal";
        ITS_REPLY_TYPE = 0x1380, "its_reply_type";
        ITS_SESSION_INFO = 0x1383, "its_session_info";
    }
}

/// The optional parameters of a PDU, still encoded. They end at an error, and at
/// zeros that pad the PDU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tlvs<'a>(pub &'a [u8]);

impl<'a> Tlvs<'a> {
    /// The value of the first parameter with `tag`, skipping all others.
    #[inline]
    pub(crate) fn get(&self, tag: Tag) -> Result<Option<&'a [u8]>, Error> {
        if self.0.is_empty() {
            return Ok(None);
        }
        let found = self
            .iter()
            .find(|parameter| parameter.is_err() || parameter.is_ok_and(|(found, _)| found == tag));
        Ok(found.transpose()?.map(|(_, value)| value))
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Result<(Tag, &'a [u8]), Error>> + use<'a> {
        let mut input = Cursor(self.0);
        std::iter::from_fn(move || {
            // No tag is zero.
            if matches!(input.0, [] | [0] | [0, 0, ..]) {
                return None;
            }
            let parameter = read_tlv(&mut input);
            if parameter.is_err() {
                input.0 = &[];
            }
            Some(parameter)
        })
    }
}

fn read_tlv<'a>(input: &mut Cursor<'a>) -> Result<(Tag, &'a [u8]), Error> {
    let field = "an optional parameter";
    let [tag, length] = [input.array(field)?, input.array(field)?].map(u16::from_be_bytes);
    Ok((Tag(tag), input.take(usize::from(length), field)?))
}

/// Appends a parameter whose value `write` appends.
#[inline]
pub(super) fn put_tlv(out: &mut Vec<u8>, tag: Tag, write: impl FnOnce(&mut Vec<u8>)) {
    out.extend_from_slice([tag.0.to_be_bytes(), [0; 2]].as_flattened());
    let start = out.len();
    write(out);
    let length = (out.len() - start) as u16;
    out[start - 2..start].copy_from_slice(&length.to_be_bytes());
}
