# Completion for fish, as `mcbp-dump completions fish` prints it.

# Whether the line is for one of these commands, of which mcbp-dump is the main job.
function __mcbp_dump_runs
    set -l second (commandline -opc)[2]
    contains -- "$second" stats proxy subscribe replay explain completions man help; or set second mcbp-dump
    contains -- $second $argv
end

function __mcbp_dump_wants_command
    set -l words (commandline -opc)
    contains -- "$words[2..-1]" '' help
end

# These names, each after the part of a list that has been typed.
function __mcbp_dump_list
    set -l head (commandline -ct | string replace -r -- '^--[\w-]+=' '' | string match -r '.*,')
    printf '%s\n' "$head"$argv
end

complete -c mcbp-dump -f
complete -c mcbp-dump -n __mcbp_dump_wants_command -a stats -d 'Sum up what happened: health, latency, errors, hot keys and streams'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a proxy -d 'Forward clients to a server and print their frames, without root'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a subscribe -d 'Log in, open a DCP or TAP stream and print its frames'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a replay -d 'Send a capture\'s requests to another server, and say which replies differ'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a explain -d 'Show the layout, rules and errors of a command; or a status, a feature or a finding'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a completions -d 'Print a shell\'s completion script'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a man -d 'Print the manual page'
complete -c mcbp-dump -n __mcbp_dump_wants_command -a help -d 'Print this message or the help of the given subcommand(s)'

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats replay' -F
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats replay' -s i -l interface -d 'Capture from this interface, such as eth0, lo or any (Linux)' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats replay' -l input-format -d 'What the input is, where its content does not tell' -r -f -a 'auto capture raw hex dump words literal base64 packets'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats replay' -l keylog -d 'Decrypt TLS with the secrets in this file [default: SSLKEYLOGFILE]' -r -F

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump proxy subscribe' -s f -l format -d 'How frames are printed [default: table]' -r -f -a 'table line json csv hex'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump proxy subscribe' -l grid -d 'Draw the frame\'s bytes above its table'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump proxy subscribe' -l full -d 'Cut no value and no list, and indent JSON'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump proxy subscribe' -l columns -d 'The columns of CSV: members such as latency_us, or fields such as extras.by_seqno' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump proxy subscribe' -l show-secrets -d 'Show passwords, tokens, SASL proofs and encryption keys'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump proxy subscribe' -s w -l write -d 'Also write a pcapng file: all of a live source, or the chosen exchanges of files' -r -F

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe' -l strict -d 'Exit with 1 on any warning or error finding, and on any damage to the capture'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe' -s c -l count -d 'Stop after this many frames have passed the filters' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l collections -d 'Whether keys start with a collection ID' -r -f -a 'auto on off'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l max-frame -d 'The limit on a frame, and on an inflated value' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l command -d 'Commands by name or opcode, as in get,set or 0xa8' -r -f -a '(__mcbp_dump_list get set add replace delete increment decrement quit flush getq noop version getk getkq append prepend stat setq addq replaceq deleteq incrementq decrementq quitq flushq appendq prependq verbosity touch gat gatq hello sasl_list_mechs sasl_auth sasl_step ioctl_get ioctl_set config_validate config_reload audit_put audit_config_reload shutdown set_bucket_throttle_properties set_bucket_data_limit_exceeded set_node_throttle_properties set_active_encryption_keys prune_encryption_keys register_auth_token rget rset rsetq rappend rappendq rprepend rprependq rdelete rdeleteq rincr rincrq rdecr rdecrq set_vbucket get_vbucket del_vbucket tap_connect tap_mutation tap_delete tap_flush tap_opaque tap_vbucket_set tap_checkpoint_start tap_checkpoint_end get_all_vb_seqnos get_ex get_ex_replica mutate_with_meta dcp_open dcp_add_stream dcp_close_stream dcp_stream_req dcp_get_failover_log dcp_stream_end dcp_snapshot_marker dcp_mutation dcp_deletion dcp_expiration dcp_flush dcp_set_vbucket_state dcp_noop dcp_buffer_acknowledgement dcp_control dcp_system_event dcp_prepare dcp_seqno_acknowledged dcp_commit dcp_abort dcp_seqno_advanced dcp_oso_snapshot dcp_cache_transfer dcp_cache_transfer_end get_fusion_storage_snapshot release_fusion_storage_snapshot mount_fusion_vbucket unmount_fusion_vbucket sync_fusion_logstore start_fusion_uploader stop_fusion_uploader delete_fusion_namespace get_fusion_namespaces create_fusion_namespace stop_persistence start_persistence set_param get_replica set_chronicle_auth_token create_bucket delete_bucket list_buckets select_bucket pause_bucket resume_bucket validate_bucket_config observe_seqno observe evict_key get_locked unlock_key get_failover_log last_closed_checkpoint deregister_tap_client reset_replication_chain get_meta getq_meta set_with_meta setq_with_meta add_with_meta addq_with_meta snapshot_vb_states vbucket_batch_count del_with_meta delq_with_meta create_checkpoint notify_vbucket_update enable_traffic disable_traffic ifconfig change_vb_filter checkpoint_persistence return_meta compact_db set_cluster_config get_cluster_config get_random_key seqno_persistence get_keys collections_set_manifest collections_get_manifest collections_get_id collections_get_scope_id set_drift_counter_state get_adjusted_time subdoc_get subdoc_exists subdoc_dict_add subdoc_dict_upsert subdoc_delete subdoc_replace subdoc_array_push_last subdoc_array_push_first subdoc_array_insert subdoc_array_add_unique subdoc_counter subdoc_multi_lookup subdoc_multi_mutation subdoc_get_count subdoc_replace_body_with_xattr range_scan_create range_scan_continue range_scan_cancel prepare_snapshot release_snapshot download_snapshot get_file_fragment scrub isasl_refresh ssl_certs_refresh get_cmd_timer set_ctrl_token get_ctrl_token update_user_permissions rbac_refresh auth_provider drop_privileges adjust_timeofday ewb_ctl get_error_map clustermap_change_notification authenticate active_external_users get_authorization gatk gatkq)'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l status -d 'Statuses by name or number, as in not_my_vbucket or 0x86' -r -f -a '(__mcbp_dump_list success key_enoent key_eexists e2big einval not_stored delta_badval not_my_vbucket no_bucket locked dcp_stream_not_found opaque_no_match ewould_throttle econfig_only not_locked cas_value_invalid auth_stale auth_error auth_continue erange rollback eaccess not_initialized encryption_key_not_available checksum_mismatch expiry_overflow lock_expiry_overflow rate_limited_network_ingress rate_limited_network_egress rate_limited_max_connections rate_limited_max_commands bucket_size_limit_exceeded bucket_resident_ratio_too_low bucket_data_size_too_big bucket_disk_space_too_low bucket_paused cancelled unknown_frame_info unknown_command enomem not_supported einternal ebusy etmpfail xattr_einval unknown_collection cannot_apply_collections_manifest unknown_scope dcp_stream_id_invalid durability_invalid_level durability_impossible sync_write_in_progress sync_write_ambiguous sync_write_re_commit_in_progress range_scan_cancelled range_scan_more range_scan_complete vb_uuid_not_equal subdoc_path_enoent subdoc_path_mismatch subdoc_path_einval subdoc_path_e2big subdoc_doc_e2deep subdoc_value_cantinsert subdoc_doc_not_json subdoc_num_erange subdoc_delta_einval subdoc_path_eexists subdoc_value_etoodeep subdoc_invalid_combo subdoc_multi_path_failure subdoc_success_deleted subdoc_xattr_invalid_flag_combo subdoc_xattr_invalid_key_combo subdoc_xattr_unknown_macro subdoc_xattr_unknown_vattr subdoc_xattr_cant_modify_vattr subdoc_multi_path_failure_deleted subdoc_invalid_xattr_order subdoc_xattr_unknown_vattr_macro subdoc_can_only_revive_deleted_documents subdoc_deleted_document_cant_have_value subdoc_field_not_binary_value)'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l errors -d 'Any error status'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l key -d 'Keys, without their collection ID. * ? and [a-z] are wildcards' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l collection -d 'Collections as scope.name, name or ID' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l opaque -d 'Opaques, in either byte order' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l conn -d 'Connections by their number in the output' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l client -d 'Part of the agent or connection ID in HELLO, or of a DCP connection\'s name' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l host -d 'The address of either end' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l port -d 'The port of either end. With -i, `any` captures all TCP' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l since -d 'Requests from this time on: 09:41:20 or 2026-09-21T09:41:20 in UTC, or 30s after the first frame' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l until -d 'Requests up to this time' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l slower-than -d 'A round trip longer than this, as in 10ms, or as long a wait for no reply' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l larger-than -d 'A frame larger than this, as in 1MB' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l unanswered -d 'Requests that got no reply, where the capture would have shown one'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l findings -d 'A warning, an error or a lost conflict; or with =CODES, these findings' -f -a '(__mcbp_dump_list body-length extras-length key-missing key-unexpected value-missing value-unexpected value-layout bad-value option-conflict unknown-opcode limit-reached orphan-reply seqno-order outside-snapshot no-stream wrong-role manifest takeover ack-unsupported scan-closed scan-limit scan-ended conflict-lost)'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l where -d 'A field or a member against a value, as in \'extras.by_seqno >= 100\'; with == != < <= > >= or ~ for a pattern' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -l duration -d 'Stop after running this long, as in 30s' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay' -s h -l help -d 'Print help (see more with \'--help\')'

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy' -l bucket -d 'The bucket that the connection selected' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy replay' -l vbucket -d 'Vbuckets, as in 7 or 0-63,512' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay explain completions man' -l color -d 'When to colour the output. NO_COLOR is obeyed too' -r -f -a 'auto always never'
complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump stats proxy subscribe replay explain completions man' -l debug -d 'Say on standard error why each input was read as it was'

complete -c mcbp-dump -n '__mcbp_dump_runs mcbp-dump' -s V -l version -d 'Print version'

complete -c mcbp-dump -n '__mcbp_dump_runs stats' -s f -l format -d 'How the report is printed' -r -f -a 'table json'
complete -c mcbp-dump -n '__mcbp_dump_runs stats' -l top -d 'The length of each list [default: 5, and 10 in JSON]' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs stats' -l every -d 'Also report on each interval of this length, as in 2s' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs stats' -s w -l write -d 'Also write a pcapng file: all of an interface, or the chosen exchanges of files' -r -F

complete -c mcbp-dump -n '__mcbp_dump_runs proxy' -l listen -d 'Where clients connect. A bare port is on loopback only; further nodes get the ports after it' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs proxy' -l to -d 'One node, as host[:port], or as couchbases://host[:port] for TLS' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs proxy' -l no-rewrite -d 'Leave cluster maps as they are, although an SDK will then go round the proxy'

complete -c mcbp-dump -n '__mcbp_dump_runs proxy subscribe replay' -l cacert -d 'Trust the certificates in this PEM file, instead of the system\'s' -r -F
complete -c mcbp-dump -n '__mcbp_dump_runs proxy subscribe replay' -l insecure -d 'Do not check the server\'s certificate'
complete -c mcbp-dump -n '__mcbp_dump_runs proxy subscribe replay' -l cert -d 'Present the client certificate in this PEM file' -r -F
complete -c mcbp-dump -n '__mcbp_dump_runs proxy subscribe replay' -l cert-key -d 'The client certificate\'s private key, if it is not in the same file' -r -F
complete -c mcbp-dump -n '__mcbp_dump_runs proxy subscribe replay' -l timeout -d 'How long to wait for the server at each step' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs subscribe' -l tap -d 'Use TAP, which Couchbase Server had before 5.0, instead of DCP'
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe' -l from-start -d 'Start with what exists, instead of from now'
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe' -l dump -d 'Read what exists, and then exit'
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe' -l backfill -d 'With --tap, start at this time: 2015-06-01, 2015-06-01T09:41:20 in UTC, or seconds since 1970' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe' -l keys-only -d 'Ask for no values'
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe' -l vbucket -d 'Open streams for these vbuckets only, as in 7 or 0-63,512' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe' -l bucket -d 'The bucket, if SERVER names none' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs subscribe replay' -s u -l user -d 'Log in as this user. The password comes from --password-file, CB_PASSWORD or a prompt' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs subscribe replay' -l password-file -d 'Read the password from the first line of this file' -r -F

complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l to -d 'The target: host[:port][/bucket], after couchbases:// for TLS' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l speed -d 'A multiple of the captured pace, or max' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l keep-order -d 'Keep each key\'s requests in order across connections, even where that costs pace'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l loop -d 'Replay the input this many times' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l shard -d 'Take one share of the connections, as in 2/4' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l ignore-cas -d 'Clear the CAS of every request'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l apply-changes -d 'Write the mutations and deletions of a DCP or TAP stream, and send nothing else'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l dry-run -d 'Connect to nothing, and say what would be sent'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l read-only -d 'Send no write, no lock and no touch'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l allow-admin -d 'Also send what destroys or administers, and unknown opcodes'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l force -d 'Replay even to one of the capture\'s own servers'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -s f -l format -d 'How the report is printed' -r -f -a 'table json'
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -s w -l write -d 'Save the live traffic in this pcapng file' -r -F
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -l bucket -d 'The bucket for every connection, or OLD=NEW to rename one. To filter, use --where \'bucket == NAME\'' -r -f
complete -c mcbp-dump -n '__mcbp_dump_runs replay' -s c -l count -d 'Stop after this many of the capture\'s requests' -r -f

complete -c mcbp-dump -n '__mcbp_dump_runs explain' -f -a 'get set add replace delete increment decrement quit flush getq noop version getk getkq append prepend stat setq addq replaceq deleteq incrementq decrementq quitq flushq appendq prependq verbosity touch gat gatq hello sasl_list_mechs sasl_auth sasl_step ioctl_get ioctl_set config_validate config_reload audit_put audit_config_reload shutdown set_bucket_throttle_properties set_bucket_data_limit_exceeded set_node_throttle_properties set_active_encryption_keys prune_encryption_keys register_auth_token rget rset rsetq rappend rappendq rprepend rprependq rdelete rdeleteq rincr rincrq rdecr rdecrq set_vbucket get_vbucket del_vbucket tap_connect tap_mutation tap_delete tap_flush tap_opaque tap_vbucket_set tap_checkpoint_start tap_checkpoint_end get_all_vb_seqnos get_ex get_ex_replica mutate_with_meta dcp_open dcp_add_stream dcp_close_stream dcp_stream_req dcp_get_failover_log dcp_stream_end dcp_snapshot_marker dcp_mutation dcp_deletion dcp_expiration dcp_flush dcp_set_vbucket_state dcp_noop dcp_buffer_acknowledgement dcp_control dcp_system_event dcp_prepare dcp_seqno_acknowledged dcp_commit dcp_abort dcp_seqno_advanced dcp_oso_snapshot dcp_cache_transfer dcp_cache_transfer_end get_fusion_storage_snapshot release_fusion_storage_snapshot mount_fusion_vbucket unmount_fusion_vbucket sync_fusion_logstore start_fusion_uploader stop_fusion_uploader delete_fusion_namespace get_fusion_namespaces create_fusion_namespace stop_persistence start_persistence set_param get_replica set_chronicle_auth_token create_bucket delete_bucket list_buckets select_bucket pause_bucket resume_bucket validate_bucket_config observe_seqno observe evict_key get_locked unlock_key get_failover_log last_closed_checkpoint deregister_tap_client reset_replication_chain get_meta getq_meta set_with_meta setq_with_meta add_with_meta addq_with_meta snapshot_vb_states vbucket_batch_count del_with_meta delq_with_meta create_checkpoint notify_vbucket_update enable_traffic disable_traffic ifconfig change_vb_filter checkpoint_persistence return_meta compact_db set_cluster_config get_cluster_config get_random_key seqno_persistence get_keys collections_set_manifest collections_get_manifest collections_get_id collections_get_scope_id set_drift_counter_state get_adjusted_time subdoc_get subdoc_exists subdoc_dict_add subdoc_dict_upsert subdoc_delete subdoc_replace subdoc_array_push_last subdoc_array_push_first subdoc_array_insert subdoc_array_add_unique subdoc_counter subdoc_multi_lookup subdoc_multi_mutation subdoc_get_count subdoc_replace_body_with_xattr range_scan_create range_scan_continue range_scan_cancel prepare_snapshot release_snapshot download_snapshot get_file_fragment scrub isasl_refresh ssl_certs_refresh get_cmd_timer set_ctrl_token get_ctrl_token update_user_permissions rbac_refresh auth_provider drop_privileges adjust_timeofday ewb_ctl get_error_map clustermap_change_notification authenticate active_external_users get_authorization gatk gatkq success key_enoent key_eexists e2big einval not_stored delta_badval not_my_vbucket no_bucket locked dcp_stream_not_found opaque_no_match ewould_throttle econfig_only not_locked cas_value_invalid auth_stale auth_error auth_continue erange rollback eaccess not_initialized encryption_key_not_available checksum_mismatch expiry_overflow lock_expiry_overflow rate_limited_network_ingress rate_limited_network_egress rate_limited_max_connections rate_limited_max_commands bucket_size_limit_exceeded bucket_resident_ratio_too_low bucket_data_size_too_big bucket_disk_space_too_low bucket_paused cancelled unknown_frame_info unknown_command enomem not_supported einternal ebusy etmpfail xattr_einval unknown_collection cannot_apply_collections_manifest unknown_scope dcp_stream_id_invalid durability_invalid_level durability_impossible sync_write_in_progress sync_write_ambiguous sync_write_re_commit_in_progress range_scan_cancelled range_scan_more range_scan_complete vb_uuid_not_equal subdoc_path_enoent subdoc_path_mismatch subdoc_path_einval subdoc_path_e2big subdoc_doc_e2deep subdoc_value_cantinsert subdoc_doc_not_json subdoc_num_erange subdoc_delta_einval subdoc_path_eexists subdoc_value_etoodeep subdoc_invalid_combo subdoc_multi_path_failure subdoc_success_deleted subdoc_xattr_invalid_flag_combo subdoc_xattr_invalid_key_combo subdoc_xattr_unknown_macro subdoc_xattr_unknown_vattr subdoc_xattr_cant_modify_vattr subdoc_multi_path_failure_deleted subdoc_invalid_xattr_order subdoc_xattr_unknown_vattr_macro subdoc_can_only_revive_deleted_documents subdoc_deleted_document_cant_have_value subdoc_field_not_binary_value body-length extras-length key-missing key-unexpected value-missing value-unexpected value-layout bad-value option-conflict unknown-opcode limit-reached orphan-reply seqno-order outside-snapshot no-stream wrong-role manifest takeover ack-unsupported scan-closed scan-limit scan-ended conflict-lost datatype tls tcp_nodelay mutation_seqno tcp_delay xattr xerror collections_prototype snappy json duplex unordered_execution tracing alt_request_support sync_replication collections snappy_everywhere preserve_ttl vattr point_in_time_recovery subdoc_create_as_deleted subdoc_document_macro_support report_unit_usage non_blocking_throttling_mode subdoc_replica_read get_cluster_config_with_known_version dedupe_not_my_vbucket_clustermap clustermap_change_notification_brief subdoc_allows_access_on_multiple_xattr_keys subdoc_binary_xattr range_scan_include_xattr subdoc_allow_replica_read_on_deleted_docs get_random_key_include_xattr dcp_skip_deletes_in_initial_backfill commands statuses features findings'

complete -c mcbp-dump -n '__mcbp_dump_runs explain completions man' -s h -l help -d 'Print help'

complete -c mcbp-dump -n '__mcbp_dump_runs completions' -f -a 'bash elvish fish powershell zsh'
